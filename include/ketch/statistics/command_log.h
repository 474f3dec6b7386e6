#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/config/settings.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

// COMMANDLOG: the latest commands that were slow, had a large request, or had a large reply. SLOWLOG shows the first of
// those three logs.
class CommandLog {
 public:
  CommandLog(CommandTable& commands, const Settings& settings);

  // Follows a command's run. Returns whether it counts as slow.
  bool Consider(const Call& call, Microseconds duration);

  // Whether the settings ask for commands that are too quick and small for the dispatcher to notice by itself.
  bool wants_every_command() const;

 private:
  struct Record {
    uint64_t id;
    Time time;
    int64_t amount;
    std::vector<std::string> words;
    std::string address;
    std::string client_name;
  };

  struct Log {
    void Add(const Call& call, int64_t amount);
    void Reply(ReplyWriter& reply, size_t most) const;

    std::string_view name;
    const int64_t& threshold;  // Nothing is logged if it is negative.
    const size_t& longest;
    std::deque<Record> records = {};  // Newest first.
    uint64_t next_id = 0;
  };

  // The one that the command names. SLOWLOG names none.
  Log& TakeLog(Call& call);

  void GetSlow(Call& call) const;
  void Get(Call& call);
  void Count(Call& call);
  void Reset(Call& call);

  Log slow_;
  Log large_requests_;
  Log large_replies_;
};

}  // namespace ketch
