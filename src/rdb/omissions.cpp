#include "ketch/rdb/omissions.h"

#include <utility>
#include <vector>

#include "ketch/base/log.h"
#include "ketch/base/text.h"

namespace ketch {

void Omissions::AddKey(std::string_view kind, std::string_view key, uint64_t offset) {
  constexpr size_t kLongestShown = 100;
  if (keys_.empty()) first_key_offset_ = offset;
  if (const auto known = keys_.find(kind); known != keys_.end()) {
    ++known->second.count;
  } else {
    keys_.emplace(kind, Keys{1, Quote(key.substr(0, kLongestShown))});
  }
}

void Omissions::AddRecord(std::string what, bool idle) {
  records_.insert(std::move(what));
  has_busy_records_ = has_busy_records_ || !idle;
}

uint64_t Omissions::key_count() const {
  uint64_t count = 0;
  for (const auto& [kind, keys] : keys_) count += keys.count;
  return count;
}

std::string Omissions::DescribeKeys() const {
  std::vector<std::string> parts;
  parts.reserve(keys_.size());
  for (const auto& [kind, keys] : keys_) {
    parts.push_back(fmt::format("{} key(s) of {}, such as {}", keys.count, kind, keys.example));
  }
  return Join(parts, "; ");
}

Unsupported Omissions::Refusal() const {
  return {first_key_offset_, Concat({"there are keys that Ketch cannot hold: ", DescribeKeys()})};
}

void Omissions::Warn() const {
  for (const std::string& record : records_) LogWarning("Skipped {}, which Ketch cannot use.", record);
  if (has_keys()) LogWarning("Dropped {}, because 'drop-unsupported-keys' is yes.", DescribeKeys());
}

}  // namespace ketch
