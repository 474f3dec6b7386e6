#include "spool.h"

#include <algorithm>
#include <cerrno>
#include <utility>

#include "ketch/base/log.h"

namespace ketch::replication {

void Spool::Put(std::string_view bytes) {
  if (bytes.empty()) return;
  Piece piece;
  if (!file_failed_ && (on_disk_ || memory_ + bytes.size() > memory_share_) && WriteToFile(bytes)) {
    piece.size_in_file = bytes.size();
  } else {
    piece.bytes.Append(bytes);
    memory_ += piece.bytes.capacity();
  }
  total_ += bytes.size();
  const std::lock_guard lock(mutex_);
  pieces_.push_back(std::move(piece));
}

bool Spool::WriteToFile(std::string_view bytes) {
  try {
    if (file_ == nullptr) {
      file_ = disk_.Open(path_, OpenMode::kReplace);
      disk_.Remove(path_);
    }
    file_->Write(written_, {bytes});
    written_ += bytes.size();
  } catch (const FileError& error) {
    if (memory_share_ == 0) throw;
    LogWarning("{}. What a replica has yet to read of its snapshot stays in memory instead.", error.what());
    file_failed_ = true;
  }
  on_disk_ = !file_failed_;
  return !file_failed_;
}

ByteBuffer Spool::Take() {
  constexpr uint64_t kLongestRead = uint64_t{256} << 10;
  std::unique_lock lock(mutex_);
  if (pieces_.empty()) return {};
  ByteBuffer bytes = std::move(pieces_.front().bytes);
  memory_ -= bytes.capacity();
  const size_t size = std::min(pieces_.front().size_in_file, kLongestRead);
  if ((pieces_.front().size_in_file -= size) == 0) pieces_.pop_front();
  lock.unlock();

  if (size == 0) return bytes;
  char* const room = bytes.Reserve(size);
  if (file_->Read(read_, {room, size}) != size) throw FileError("read", path_, EIO);
  bytes.Commit(room + size);
  read_ += size;
  return bytes;
}

}  // namespace ketch::replication
