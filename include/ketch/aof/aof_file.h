#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/clock.h"
#include "ketch/base/file_system.h"

namespace ketch {

// The commands of one turn of the loop.
struct AofFrame {
  ByteBuffer commands;
  Time time;
};

// The file that frames are being appended to. Its calls throw OperatorError, and may then be tried again.
class AofFile {
 public:
  // `file` must be synced, and end with a whole record.
  explicit AofFile(std::unique_ptr<File> file) : file_(std::move(file)), size_(file_->Size()), synced_size_(size_) {}

  uint64_t size() const { return size_; }
  bool synced() const { return synced_size_ == size_; }

  // Writes all the frames, and syncs them if asked, or else cuts them all back off the file.
  void Append(std::span<const AofFrame> frames, bool sync);

  void Sync();

  // For a sync on another thread, whose outcome must be reported before this object syncs again.
  std::shared_ptr<File> file() const { return file_; }
  void NoteSynced(uint64_t size) { synced_size_ = size; }
  void NoteFailedSync() { in_doubt_ = true; }

 private:
  void SyncOrDoubt();
  void WriteUnsyncedFramesAgain();

  std::shared_ptr<File> file_;
  uint64_t size_;
  uint64_t synced_size_;
  bool in_doubt_ = false;  // A sync has failed, so the kernel may have given up on the bytes after synced_size_.
};

}  // namespace ketch
