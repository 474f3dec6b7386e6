#include "ketch/statistics/slow_log.h"

#include <algorithm>

#include <fmt/core.h>

#include "ketch/config/settings.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/redaction.h"

namespace ketch {
namespace {

std::vector<std::string> Abridge(Words words) {
  constexpr size_t kMostWords = 32;
  constexpr size_t kLongestWord = 128;
  const size_t shown = words.size() > kMostWords ? kMostWords - 1 : words.size();
  std::vector<std::string> abridged;
  for (const Bytes word : words.first(shown)) {
    abridged.emplace_back(word.substr(0, kLongestWord));
    if (word.size() > kLongestWord) abridged.back() += fmt::format("... ({} more bytes)", word.size() - kLongestWord);
  }
  if (shown < words.size()) abridged.push_back(fmt::format("... ({} more arguments)", words.size() - shown));
  return abridged;
}

}  // namespace

SlowLog::SlowLog(CommandTable& commands) {
  constexpr CommandFlags kFlags = kAdmin | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "slowlog", .summary = "Shows the latest commands that were slow.", .arity = -2},
      {.name = "slowlog|get",
       .syntax = "[count]",
       .summary = "Gives the latest slow commands: 10, or with -1 all.",
       .arity = -2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes nondeterministic_output",
       .run = Bind<&SlowLog::Get>},
      {.name = "slowlog|len",
       .summary = "Counts the slow commands on record.",
       .arity = 2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
       .run = Bind<&SlowLog::Count>},
      {.name = "slowlog|reset",
       .summary = "Forgets the slow commands.",
       .arity = 2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:all_succeeded",
       .run = Bind<&SlowLog::Reset>},
  };
  commands.Add(group::kServer, kCommands, this);
}

void SlowLog::Consider(const Call& call, Microseconds duration) {
  const int64_t threshold = call.settings().slowlog_log_slower_than;
  if (threshold < 0 || duration.count() < threshold || call.command.Has(kSkipSlowlog)) return;
  const Client& client = call.caller();
  if (client.transport == nullptr) return;
  records_.push_front({next_id_++, call.now(), duration, Abridge(RedactedWords(call.command, call.args.words())),
                       client.transport->Describe().address, client.name});
  while (records_.size() > call.settings().slowlog_max_len) records_.pop_back();
}

void SlowLog::Get(Call& call) const {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  const int64_t wanted =
      call.args.empty() ? 10
                        : call.args.TakeIntegerIn(-1, kMaxInteger, "ERR count should be greater than or equal to -1");
  const size_t count = std::min(static_cast<size_t>(wanted), records_.size());
  call.reply.Array(count);
  for (size_t i = 0; i < count; ++i) {
    const Record& record = records_[i];
    call.reply.Array(6);
    call.reply.Integer(record.id);
    call.reply.Integer(UnixSeconds(record.time));
    call.reply.Integer(record.duration.count());
    call.reply.BulkArray(record.words);
    call.reply.Bulk(record.address);
    call.reply.Bulk(record.client_name);
  }
}

void SlowLog::Count(Call& call) const { call.reply.Integer(records_.size()); }

void SlowLog::Reset(Call& call) {
  records_.clear();
  call.reply.Ok();
}

}  // namespace ketch
