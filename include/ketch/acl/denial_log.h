#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

#include "ketch/base/clock.h"
#include "ketch/dispatch/access_control.h"

namespace ketch {

// What ACL LOG shows: the latest refusals, with the repeats of one counted in a single entry.
class DenialLog {
 public:
  struct Event {
    bool operator==(const Event&) const = default;

    DenialReason reason;
    std::string_view context;  // "toplevel", "multi" or "lua".
    std::string object;        // The command, key, channel or database.
    std::string user;
  };

  void Add(Event event, std::string client, Time now);
  void Trim(size_t most) { entries_.resize(std::min(most, entries_.size())); }

  // The newest come first.
  void Reply(ReplyWriter& reply, size_t most, Time now) const;

 private:
  struct Entry {
    Event event;
    std::string client;  // As CLIENT INFO would describe the latest one.
    uint64_t id = 0;
    uint64_t count = 0;
    Time created;
    Time updated;
  };

  std::deque<Entry> entries_;
  uint64_t next_id_ = 0;
};

}  // namespace ketch
