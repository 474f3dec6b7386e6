#include "ketch/aof/aof_file.h"

#include <fmt/core.h>

#include "ketch/aof/aof_frame.h"
#include "ketch/base/log.h"
#include "ketch/rdb/file_window.h"

namespace ketch {

void AofFile::Append(std::span<const AofFrame> frames, bool sync) {
  if (in_doubt_) Sync();
  uint64_t end = size_;
  try {
    for (const AofFrame& frame : frames) {
      const std::string_view payload = frame.commands.view();
      file_->Write(end, {FrameLine::For(payload, frame.time).Encode(), payload});
      end += FrameLine::kSize + payload.size();
    }
    if (sync && end != synced_size_) SyncOrDoubt();
  } catch (const FileError&) {
    try {
      file_->Truncate(size_);
    } catch (const FileError& error) {
      // The next attempt writes the same bytes to the same place, and until then they are at worst a torn tail.
      LogVerbose("{}", error.what());
    }
    throw;
  }
  size_ = end;
  if (sync) synced_size_ = end;
}

void AofFile::Sync() {
  if (synced() && !in_doubt_) return;
  if (in_doubt_) WriteUnsyncedFramesAgain();
  SyncOrDoubt();
  synced_size_ = size_;
}

void AofFile::SyncOrDoubt() {
  in_doubt_ = true;
  file_->Sync();
  in_doubt_ = false;
}

// After a failed sync Linux marks the pages clean, and a second sync succeeds without saving them. They usually are
// still in its cache, and their checksums tell whether what comes back is what went in.
void AofFile::WriteUnsyncedFramesAgain() {
  for (FileWindow window(*file_, synced_size_, size_); window.remaining() > 0;) {
    const auto line = FrameLine::Decode(window.Peek(FrameLine::kSize));
    const size_t size = FrameLine::kSize + (line ? line->payload_size : 0);
    const std::string_view frame = window.Peek(size).substr(0, size);
    if (!line || !line->Matches(frame.substr(FrameLine::kSize))) {
      throw OperatorError(
          fmt::format("The disk lost what was written to '{}' at offset {}. To write a new AOF from "
                      "memory, set 'appendonly' to no and then to yes",
                      file_->path(), window.offset()));
    }
    file_->Write(window.offset(), {frame});
    window.Skip(size);
  }
}

}  // namespace ketch
