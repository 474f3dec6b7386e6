#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/file_system.h"

namespace ketch::replication {

// A queue of bytes from one thread to another, which moves to a nameless file once it outgrows its share of memory.
class Spool {
 public:
  // The file has `path` only for a moment. A share of 0 makes the file a must; otherwise memory stands in if it fails.
  Spool(FileSystem& disk, std::string path, size_t memory_share)
      : disk_(disk), path_(std::move(path)), memory_share_(memory_share) {}

  // For the writing thread. It may block, and throws FileError only if the file is a must.
  void Put(std::string_view bytes);

  // For the reading thread: the next piece, which is empty if there is none. Throws FileError.
  ByteBuffer Take();

  uint64_t total() const { return total_; }
  size_t memory() const { return memory_; }
  size_t memory_share() const { return memory_share_; }

  // Whether further bytes go to the file.
  bool on_disk() const { return on_disk_; }

 private:
  // Either in memory, or the file's next bytes.
  struct Piece {
    ByteBuffer bytes;
    uint64_t size_in_file = 0;
  };

  bool WriteToFile(std::string_view bytes);

  FileSystem& disk_;
  const std::string path_;
  const size_t memory_share_;

  std::unique_ptr<File> file_;  // The reader uses it only for pieces that the mutex has handed over.
  uint64_t written_ = 0;
  uint64_t read_ = 0;
  bool file_failed_ = false;

  std::atomic<uint64_t> total_ = 0;
  std::atomic<size_t> memory_ = 0;
  std::atomic<bool> on_disk_ = false;
  std::mutex mutex_;
  std::deque<Piece> pieces_;
};

}  // namespace ketch::replication
