#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <tuple>

#include "ketch/base/file_system.h"

namespace ketch {
namespace {

// Makes a system call, again if a signal interrupts it. Throws for any error but `harmless`, which returns -1.
template <typename SystemCall>
auto Checked(std::string_view action, const std::string& path, SystemCall call, int harmless = 0) {
  while (true) {
    const auto result = call();
    if (result >= 0 || errno == harmless) return result;
    if (errno == EINTR) continue;
    const int error_number = errno;
    std::error_code no_working_folder;
    throw FileError(action, (std::filesystem::current_path(no_working_folder) / path).lexically_normal().native(),
                    error_number);
  }
}

class Descriptor {
 public:
  Descriptor(const std::string& path, int flags)
      : number_(Checked((flags & O_CREAT) != 0 ? "create" : "open", path,
                        [&] { return open(path.c_str(), flags | O_CLOEXEC, 0644); })) {}
  ~Descriptor() { close(number_); }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  int get() const { return number_; }

 private:
  int number_;
};

class PosixFile final : public File {
 public:
  PosixFile(const std::string& path, int flags) : File(path), descriptor_(path, flags) {}

  uint64_t Size() const override {
    struct stat status {};
    Checked("examine", path(), [&] { return fstat(descriptor_.get(), &status); });
    return static_cast<uint64_t>(status.st_size);
  }

  size_t Read(uint64_t offset, std::span<char> out) const override {
    size_t filled = 0;
    while (filled < out.size()) {
      const ssize_t count = Checked("read", path(), [&] {
        return pread(descriptor_.get(), &out[filled], out.size() - filled, static_cast<off_t>(offset + filled));
      });
      if (count == 0) break;
      filled += static_cast<size_t>(count);
    }
    return filled;
  }

  void Truncate(uint64_t size) override {
    Checked("truncate", path(), [&] { return ftruncate(descriptor_.get(), static_cast<off_t>(size)); });
  }

  void Sync() override {
    Checked("sync", path(), [&] { return fdatasync(descriptor_.get()); });
  }

  void StartSync(uint64_t offset, uint64_t size) override {
    sync_file_range(descriptor_.get(), static_cast<off_t>(offset), static_cast<off_t>(size), SYNC_FILE_RANGE_WRITE);
  }

 private:
  size_t WriteSome(uint64_t offset, std::span<const std::string_view> parts) override {
    std::array<iovec, 4> vectors{};
    const size_t count = std::min(parts.size(), vectors.size());
    for (size_t i = 0; i < count; ++i) vectors[i] = {const_cast<char*>(parts[i].data()), parts[i].size()};
    const ssize_t written = Checked("write to", path(), [&] {
      return pwritev(descriptor_.get(), vectors.data(), static_cast<int>(count), static_cast<off_t>(offset));
    });
    if (written == 0) throw FileError("write to", path(), ENOSPC);
    return static_cast<size_t>(written);
  }

  Descriptor descriptor_;
};

struct PosixLock final : FileLock {
  PosixLock(const std::string& path, int flags) : descriptor(path, flags) {}
  Descriptor descriptor;
};

// A lock that root leaves behind, as after a repair, must not keep out the user whose data it is. It is only an
// attempt.
void CreateForOwnerOfFolder(const std::string& path) {
  const int descriptor = open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
  if (descriptor < 0) return;
  struct stat folder = {};
  if (stat(DirectoryOf(path).c_str(), &folder) == 0) std::ignore = fchown(descriptor, folder.st_uid, folder.st_gid);
  close(descriptor);
}

class PosixFileSystem final : public FileSystem {
 public:
  std::unique_ptr<File> Open(const std::string& path, OpenMode mode) override {
    if (mode == OpenMode::kRead) return std::make_unique<PosixFile>(path, O_RDONLY);
    return std::make_unique<PosixFile>(path, mode == OpenMode::kUpdate ? O_RDWR : O_RDWR | O_CREAT | O_TRUNC);
  }

  // A path that cannot be examined is an error: to take it for missing would start a server without its data.
  bool Exists(const std::string& path) override {
    const auto call = [&] { return access(path.c_str(), F_OK); };
    return Checked("examine", path, call, ENOENT) == 0;
  }

  void Rename(const std::string& from, const std::string& to) override {
    Checked("rename a file to", to, [&] { return std::rename(from.c_str(), to.c_str()); });
  }

  void Remove(const std::string& path) override {
    const auto call = [&] { return unlink(path.c_str()); };
    Checked("remove", path, call, ENOENT);
  }

  void CreateDirectory(const std::string& path) override {
    const auto call = [&] { return mkdir(path.c_str(), 0755); };
    Checked("create the folder", path, call, EEXIST);
  }

  void CopyPermissions(const std::string& from, const std::string& to) override {
    struct stat status = {};
    if (stat(from.c_str(), &status) != 0) return;
    if (geteuid() == 0) std::ignore = lchown(to.c_str(), status.st_uid, status.st_gid);  // Not every root may.
    Checked("set the permissions of", to, [&] { return chmod(to.c_str(), status.st_mode & ALLPERMS); });
  }

  void SyncDirectory(const std::string& path) override {
    const Descriptor directory(path, O_RDONLY | O_DIRECTORY);
    const auto call = [&] { return fsync(directory.get()); };
    Checked("sync the folder", path, call, EINVAL);  // Some file systems have no such operation.
  }

  std::unique_ptr<FileLock> TryLock(const std::string& path) override {
    if (geteuid() == 0) CreateForOwnerOfFolder(path);
    auto lock = std::make_unique<PosixLock>(path, O_RDWR | O_CREAT);
    const auto call = [&] { return flock(lock->descriptor.get(), LOCK_EX | LOCK_NB); };
    if (Checked("lock", path, call, EWOULDBLOCK) != 0) return nullptr;
    return lock;
  }

  // One byte of the directory stands for the name. A directory takes only shared locks, so each claimant places one,
  // and then asks whether anybody else has.
  std::unique_ptr<FileLock> TryLockName(const std::string& path) override {
    auto lock = std::make_unique<PosixLock>(DirectoryOf(path), O_RDONLY | O_DIRECTORY);
    struct flock byte = {};
    byte.l_type = F_RDLCK;
    byte.l_start = static_cast<off_t>(std::hash<std::string>()(NameOf(path)) % INT32_MAX);
    byte.l_len = 1;
    Checked("lock", path, [&] { return fcntl(lock->descriptor.get(), F_OFD_SETLK, &byte); });
    byte.l_type = F_WRLCK;
    Checked("lock", path, [&] { return fcntl(lock->descriptor.get(), F_OFD_GETLK, &byte); });
    if (byte.l_type != F_UNLCK) return nullptr;
    return lock;
  }

  std::string EnterDirectory(const std::string& path) override {
    Checked("enter", path, [&] { return chdir(path.c_str()); });
    std::error_code no_name;
    return std::filesystem::current_path(no_name);
  }
};

}  // namespace

FileSystem& RealFileSystem() {
  static PosixFileSystem file_system;
  return file_system;
}

}  // namespace ketch
