#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "ketch/base/operator_error.h"

namespace ketch {

// What every call in this header throws when it fails: "Cannot write to 'data/dump.rdb': No space left on device".
class FileError : public OperatorError {
 public:
  FileError(std::string_view action, std::string_view path, int error_number);

  // The text of the error number alone.
  const std::string& cause() const { return cause_; }

 private:
  std::string cause_;
};

// An open file. One thread may sync it while another reads or writes.
class File {
 public:
  explicit File(std::string path) : path_(std::move(path)) {}
  virtual ~File() = default;

  // Under which the file was opened.
  const std::string& path() const { return path_; }

  virtual uint64_t Size() const = 0;

  // Fills `out` unless the file ends first, and returns the count of bytes read.
  virtual size_t Read(uint64_t offset, std::span<char> out) const = 0;

  // Writes the parts end to end. If it throws, any prefix of them may be in the file.
  void Write(uint64_t offset, std::initializer_list<std::string_view> parts);

  virtual void Truncate(uint64_t size) = 0;

  // Makes the contents survive a power cut; the name needs SyncDirectory. After a failure the kernel may take the
  // unsynced bytes for saved, so a later success says nothing about them unless they were written again.
  virtual void Sync() = 0;

  // Has the kernel begin to write a range out, so that a later Sync has little left to do. It is only a hint.
  virtual void StartSync(uint64_t /*offset*/, uint64_t /*size*/) {}

 private:
  // Writes at least one byte, and returns how many.
  virtual size_t WriteSome(uint64_t offset, std::span<const std::string_view> parts) = 0;

  std::string path_;
};

// Held until it is destroyed or the process ends, however it ends.
class FileLock {
 public:
  virtual ~FileLock() = default;
};

enum class OpenMode {
  kRead,
  kUpdate,   // Read and write a file that exists.
  kReplace,  // Read and write a file that is created, or else emptied.
};

// All that Ketch asks of the disk, so that tests can stand in one that fails or loses power. Any thread may call.
class FileSystem {
 public:
  virtual ~FileSystem() = default;

  virtual std::unique_ptr<File> Open(const std::string& path, OpenMode mode) = 0;
  virtual bool Exists(const std::string& path) = 0;

  // Replaces `to`, if it exists, in one step.
  virtual void Rename(const std::string& from, const std::string& to) = 0;

  // These succeed when there is nothing to do.
  virtual void Remove(const std::string& path) = 0;
  virtual void CreateDirectory(const std::string& path) = 0;

  // Gives `to` the permissions of `from`, if that exists. Root gives it the owner too.
  virtual void CopyPermissions(const std::string& /*from*/, const std::string& /*to*/) {}

  // Makes the creations, renames and removals in a directory survive a power cut.
  virtual void SyncDirectory(const std::string& path) = 0;

  // Creates the file if need be. Returns null if someone else holds the lock.
  virtual std::unique_ptr<FileLock> TryLock(const std::string& path) = 0;

  // The same, but it creates nothing, and needs only the directory to exist. Two who ask at once may both get null.
  virtual std::unique_ptr<FileLock> TryLockName(const std::string& path) = 0;

  // Makes relative paths begin there, for all threads, and returns the directory's full name.
  virtual std::string EnterDirectory(const std::string& path) = 0;

  std::string ReadFile(const std::string& path);

  // Replaces a file's contents durably. Whenever the power fails, the file has all the old bytes or all the new.
  void ReplaceFile(const std::string& path, std::string_view contents);

  // Renames a synced file durably, within its directory.
  void Publish(const std::string& from, const std::string& to);
};

FileSystem& RealFileSystem();

std::string JoinPath(std::string_view directory, std::string_view name);

// "a/b" is the name "b" in the directory "a", and "b" is in ".".
std::string DirectoryOf(std::string_view path);
std::string NameOf(std::string_view path);

}  // namespace ketch
