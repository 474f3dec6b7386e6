#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/file_system.h"
#include "ketch/base/progress.h"
#include "ketch/rdb/rdb_version.h"

namespace ketch {

// The newest version that a release such as "redis-7.4" or "valkey-9.1.0" reads. Nothing for any other name, or for a
// release before Redis 7.0.
std::optional<rdb::Version> NewestVersionOf(std::string_view release);

struct ConversionOrder {
  std::string from;
  std::string to;
  rdb::Version newest;
  bool lossy = false;  // Otherwise nothing is written if anything would be lost.
  OnProgress on_progress;
};

struct Conversion {
  std::optional<rdb::Version> written;
  uint64_t keys = 0;
  std::vector<std::string> losses;  // Each is a noun, and names its keys.
};

// Writes an RDB file again in the oldest version that holds its data, keeping one value in memory at a time. Throws
// OperatorError, also for damage.
Conversion ConvertRdb(FileSystem& disk, const ConversionOrder& order);

}  // namespace ketch
