#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/rdb/rdb_parser.h"

namespace ketch {

// A place in a replication stream. A file that states one holds exactly the data of that place, so whoever loads the
// file can go on from there without a full sync.
struct ReplicationPosition {
  static constexpr size_t kIdSize = 40;

  bool operator==(const ReplicationPosition&) const = default;

  // In an RDB file, under the names that Redis uses.
  static std::optional<ReplicationPosition> FromAttributes(const RdbAttributes& attributes);
  RdbAttributes ToAttributes() const;

  // In the AOF, as the line "#R id offset database" at the start of a frame's payload, which Redis skips. It is the
  // position after the frame's commands.
  static std::optional<ReplicationPosition> FromNote(std::string_view note);
  std::string ToNote() const;

  std::string id;
  uint64_t offset = 0;
  size_t database = 0;  // That the stream has selected.
};

}  // namespace ketch
