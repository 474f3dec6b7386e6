#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "ketch/rdb/damage.h"

namespace ketch {

// What a reader has passed over, because Ketch cannot hold it.
class Omissions {
 public:
  // `kind` completes "a key of": "the module type 'ReJSON-RL'".
  void AddKey(std::string_view kind, std::string_view key, uint64_t offset);

  // Something other than a key, as a noun: "the definitions of 2 search index(es)". One that is `idle` holds nothing.
  void AddRecord(std::string what, bool idle = false);

  bool has_keys() const { return !keys_.empty(); }
  uint64_t key_count() const;
  bool has_busy_records() const { return has_busy_records_; }
  const std::set<std::string>& records() const { return records_; }

  // As a noun: "2 key(s) of the type 'array', such as "a"". These two require has_keys().
  std::string DescribeKeys() const;
  Unsupported Refusal() const;

  // Logs all that has been left out.
  void Warn() const;

 private:
  struct Keys {
    uint64_t count;
    std::string example;
  };

  std::map<std::string, Keys, std::less<>> keys_;
  uint64_t first_key_offset_ = 0;
  std::set<std::string> records_;
  bool has_busy_records_ = false;
};

}  // namespace ketch
