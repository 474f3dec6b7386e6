#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "ketch/base/executor.h"
#include "ketch/base/file_system.h"

namespace ketch {

// Writes an RDB file that arrives ready-made, as in a full sync, on a helper thread. Until Finish the file at `path`
// stays as it is, and a copy that is destroyed before leaves nothing behind.
class RdbCopy {
 public:
  RdbCopy(FileSystem& disk, Worker& helper, std::string path);
  ~RdbCopy();

  const std::string& path() const { return path_; }

  // Blocks only while the disk is far behind.
  void Write(std::string_view bytes);

  // Blocks until the file is in place. Returns the reason for a failure, or an empty text.
  std::string Finish();

 private:
  struct Shared;

  Worker& helper_;
  std::string path_;
  std::shared_ptr<Shared> shared_;
};

}  // namespace ketch
