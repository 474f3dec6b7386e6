#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

// SLOWLOG: the latest commands that took longer than slowlog-log-slower-than.
class SlowLog {
 public:
  explicit SlowLog(CommandTable& commands);

  void Consider(const Call& call, Microseconds duration);

 private:
  struct Record {
    uint64_t id;
    Time time;
    Microseconds duration;
    std::vector<std::string> words;
    std::string address;
    std::string client_name;
  };

  void Get(Call& call) const;
  void Count(Call& call) const;
  void Reset(Call& call);

  std::deque<Record> records_;  // Newest first.
  uint64_t next_id_ = 0;
};

}  // namespace ketch
