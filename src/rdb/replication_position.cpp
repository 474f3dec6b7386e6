#include "ketch/rdb/replication_position.h"

#include <vector>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr std::string_view kNoteMark = "#R";
constexpr const char* kIdAttribute = "repl-id";
constexpr const char* kOffsetAttribute = "repl-offset";
constexpr const char* kDatabaseAttribute = "repl-stream-db";

std::optional<ReplicationPosition> ParsePosition(std::string_view id, std::string_view offset_text,
                                                 std::string_view database_text) {
  const int64_t offset = ParseInteger(offset_text).value_or(-1);
  const int64_t database = ParseInteger(database_text).value_or(-1);
  if (id.size() != ReplicationPosition::kIdSize || offset < 0 || database < 0) return std::nullopt;
  return ReplicationPosition{std::string(id), static_cast<uint64_t>(offset), static_cast<size_t>(database)};
}

}  // namespace

std::optional<ReplicationPosition> ReplicationPosition::FromAttributes(const RdbAttributes& attributes) {
  const auto value_of = [&](std::string_view name) {
    const auto found = attributes.find(name);
    return found == attributes.end() ? std::string_view() : found->second;
  };
  return ParsePosition(value_of(kIdAttribute), value_of(kOffsetAttribute), value_of(kDatabaseAttribute));
}

RdbAttributes ReplicationPosition::ToAttributes() const {
  return {
      {kIdAttribute, id}, {kOffsetAttribute, std::to_string(offset)}, {kDatabaseAttribute, std::to_string(database)}};
}

std::optional<ReplicationPosition> ReplicationPosition::FromNote(std::string_view note) {
  const std::vector<std::string_view> words = Split(Trim(note), ' ');
  return words.size() == 4 && words[0] == kNoteMark ? ParsePosition(words[1], words[2], words[3]) : std::nullopt;
}

std::string ReplicationPosition::ToNote() const {
  return Concat({kNoteMark, " ", id, " ", NumberText(offset), " ", NumberText(database), "\r\n"});
}

}  // namespace ketch
