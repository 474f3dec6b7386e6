#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "ketch/base/clock.h"
#include "ketch/base/file_system.h"
#include "ketch/rdb/file_window.h"

namespace ketch {

// Whole commands and whole transactions, in RESP.
struct AofRecord {
  std::string_view commands;
  uint64_t offset = 0;       // Where the record begins in its file, its frame line included.
  bool framed = false;       // Otherwise Redis wrote it, and it has no checksum.
  std::optional<Time> time;  // Of the frame, or of the last of Redis's timestamps.
  std::string_view note;     // The annotation line with which the frame's payload begins, if it does.
};

// Reads the commands of one AOF file: our frames, Redis's plain commands, or both in any order.
//
// A crash can leave the last record cut short, or leave zeros where the disk had yet to write. That is a torn tail.
// Everything else that differs from what a server writes is damage. No change to a single byte of a frame passes for a
// torn tail, which is why zeros inside a record count as unwritten only when there are at least two.
class AofReader {
 public:
  // `begin` is where the commands start, after any RDB preamble.
  explicit AofReader(const File& file, uint64_t begin = 0);

  // The next record, valid until the next call, or nothing after the last whole one. Throws Damage.
  std::optional<AofRecord> Next();

  // The end of the records that have been returned.
  uint64_t offset() const { return window_.offset(); }

  // The last of Redis's timestamps, even if no whole command follows it.
  std::optional<Time> timestamp() const { return timestamp_; }

  // Once Next has returned nothing: whether the file goes on beyond offset().
  bool torn() const { return offset() < file_size_; }

 private:
  std::optional<AofRecord> ReadFrame(std::string_view text);
  std::optional<AofRecord> ReadPlainCommands();
  bool SkipTimestamp(std::string_view text);

  uint64_t file_size_;
  FileWindow window_;
  std::optional<Time> timestamp_;
};

}  // namespace ketch
