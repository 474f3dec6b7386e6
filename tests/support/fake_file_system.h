#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "ketch/base/file_system.h"
#include "ketch/base/random.h"

namespace ketch {

// A disk in memory that fails on request, and knows what a power cut would leave of it. It is for one thread.
class FakeFileSystem final : public FileSystem {
 public:
  enum class Operation { kCreate, kWrite, kTruncate, kSync, kRename, kRemove, kSyncDirectory };

  // Asked before each operation that changes the disk. Any result but 0 is the errno with which the operation fails.
  // As on Linux, a failed sync forgets that the file's bytes were unsaved.
  std::function<int(Operation)> fault;

  // Called after each such operation, whether it failed or not.
  std::function<void()> after_each_operation;

  // Longer writes come back short.
  size_t longest_write = SIZE_MAX;

  // Writes use it up, and fail with ENOSPC when none is left.
  size_t free_space = SIZE_MAX;

  void FailEvery(Operation operation, int error_number);

  // The disk as a restart would find it if the process were killed now.
  FakeFileSystem AfterKill() const;

  // The disk as a restart would find it if the power failed now: only what was synced, names included. With `luck`,
  // some unsynced names and a prefix of each file's unsynced bytes survive too, perhaps followed by zeros.
  FakeFileSystem AfterPowerCut(Random* luck = nullptr) const;

  // Whether, at the power cut that made this disk, the file's unsynced bytes survived beyond some that a failed sync
  // had given up.
  bool HasGap(const std::string& path) const { return gapped_.contains(path); }

  // Has the kernel drop its copy of all that it takes for saved.
  void EvictCache();

  // Creates a synced file, and the directories above it.
  void Put(const std::string& path, std::string contents);

  // The contents of every file, by path.
  std::map<std::string, std::string> Files() const;

  std::unique_ptr<File> Open(const std::string& path, OpenMode mode) override;
  bool Exists(const std::string& path) override { return path == "." || names_.contains(path); }
  void Rename(const std::string& from, const std::string& to) override;
  void Remove(const std::string& path) override;
  void CreateDirectory(const std::string& path) override;
  void SyncDirectory(const std::string& path) override;
  std::unique_ptr<FileLock> TryLock(const std::string& path) override;
  std::unique_ptr<FileLock> TryLockName(const std::string& path) override { return TryLock(path); }

  // It has only the one working directory.
  std::string EnterDirectory(const std::string& path) override;

 private:
  struct Node;
  class OpenFile;
  using Names = std::map<std::string, std::shared_ptr<Node>>;

  // Runs `change`, or throws the injected fault.
  void Perform(Operation operation, const std::string& path, const std::function<void()>& change);
  const std::shared_ptr<Node>& Find(const std::string& path) const;
  void Create(const std::string& path, bool directory);

  Names names_;
  Names synced_names_;
  std::set<std::string> locks_;
  std::set<std::string> gapped_;
};

}  // namespace ketch
