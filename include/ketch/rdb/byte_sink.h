#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "ketch/base/file_system.h"

namespace ketch {

// Where a snapshot's bytes go. But for the const ones, the calls and the destructor come on a helper thread, and may
// block. An OperatorError from any of them ends the snapshot.
class ByteSink {
 public:
  virtual ~ByteSink() = default;

  virtual void Write(std::string_view bytes) = 0;

  // All has been written. A sink that is destroyed without this call has been abandoned.
  virtual void Finish() = 0;

  // For a sink that queues instead of blocking, such as a socket's: the bytes that it has yet to deliver. The loop
  // asks, and holds the snapshot back while there are many.
  virtual size_t backlog() const { return 0; }

  // The memory that its queue takes.
  virtual size_t memory() const { return 0; }
};

// Writes and syncs a draft, then renames it to `final_path` unless that is empty. An abandoned draft is removed.
class FileSink final : public ByteSink {
 public:
  FileSink(FileSystem& disk, std::string draft_path, std::string final_path);
  ~FileSink() override;

  const std::string& draft_path() const { return draft_path_; }

  void Write(std::string_view bytes) override;
  void Finish() override;

 private:
  FileSystem& disk_;
  std::string draft_path_;
  std::string final_path_;
  std::unique_ptr<File> draft_;
  uint64_t size_ = 0;
  uint64_t sync_started_size_ = 0;
};

}  // namespace ketch
