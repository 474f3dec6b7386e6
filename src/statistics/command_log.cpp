#include "ketch/statistics/command_log.h"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/redaction.h"
#include "ketch/resp/encoding.h"

namespace ketch {
namespace {

std::vector<std::string> Abridge(Words words, const Settings& settings) {
  const size_t most_words = settings.slowlog_entry_max_argc;
  const size_t longest_word = settings.slowlog_entry_max_string_len;
  const size_t shown = words.size() > most_words ? most_words - 1 : words.size();
  std::vector<std::string> abridged;
  for (const Bytes word : words.first(shown)) {
    abridged.emplace_back(word.substr(0, longest_word));
    if (word.size() > longest_word) abridged.back() += fmt::format("... ({} more bytes)", word.size() - longest_word);
  }
  if (shown < words.size()) abridged.push_back(fmt::format("... ({} more arguments)", words.size() - shown));
  return abridged;
}

size_t TakeRecordCount(Arguments& args) {
  const int64_t count = args.TakeIntegerIn(-1, kMaxInteger, "ERR count should be greater than or equal to -1");
  return count < 0 ? SIZE_MAX : static_cast<size_t>(count);
}

}  // namespace

CommandLog::CommandLog(CommandTable& commands, const Settings& settings)
    : slow_{"slow", settings.slowlog_log_slower_than, settings.slowlog_max_len},
      large_requests_{"large-request", settings.commandlog_request_larger_than,
                      settings.commandlog_large_request_max_len},
      large_replies_{"large-reply", settings.commandlog_reply_larger_than, settings.commandlog_large_reply_max_len} {
  constexpr CommandFlags kFlags = kAdmin | kLoading | kStale;
  constexpr std::string_view kFromAll = "request_policy:all_nodes nondeterministic_output";
  constexpr std::string_view kSumOfAll = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output";
  constexpr std::string_view kOnAll = "request_policy:all_nodes response_policy:all_succeeded";
  static constexpr Command kCommands[] = {
      {.name = "slowlog", .summary = "Shows the latest commands that were slow.", .arity = -2},
      {.name = "slowlog|get",
       .syntax = "[count]",
       .summary = "Gives the latest slow commands: 10, or with -1 all.",
       .arity = -2,
       .flags = kFlags,
       .tips = kFromAll,
       .run = Bind<&CommandLog::GetSlow>},
      {.name = "slowlog|len",
       .summary = "Counts the slow commands on record.",
       .arity = 2,
       .flags = kFlags,
       .tips = kSumOfAll,
       .run = Bind<&CommandLog::Count>},
      {.name = "slowlog|reset",
       .summary = "Forgets the slow commands.",
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAll,
       .run = Bind<&CommandLog::Reset>},
      {.name = "commandlog", .summary = "Shows the latest commands that were slow or large.", .arity = -2},
      {.name = "commandlog|get",
       .syntax = "count <SLOW|LARGE-REQUEST|LARGE-REPLY>",
       .summary = "Gives the latest commands of one log, or with -1 all.",
       .arity = 4,
       .flags = kFlags,
       .tips = kFromAll,
       .run = Bind<&CommandLog::Get>},
      {.name = "commandlog|len",
       .syntax = "<SLOW|LARGE-REQUEST|LARGE-REPLY>",
       .summary = "Counts the commands in one log.",
       .arity = 3,
       .flags = kFlags,
       .tips = kSumOfAll,
       .run = Bind<&CommandLog::Count>},
      {.name = "commandlog|reset",
       .syntax = "<SLOW|LARGE-REQUEST|LARGE-REPLY>",
       .summary = "Empties one log.",
       .arity = 3,
       .flags = kFlags,
       .tips = kOnAll,
       .run = Bind<&CommandLog::Reset>},
  };
  commands.Add(group::kServer, kCommands, this);
}

bool CommandLog::wants_every_command() const {
  constexpr int64_t kLeastMicrosecondsForSampling = 1000;
  const auto below = [](const Log& log, int64_t limit) { return log.threshold >= 0 && log.threshold < limit; };
  return below(slow_, kLeastMicrosecondsForSampling) || below(large_requests_, kBulkyBytes + 1) ||
         below(large_replies_, kBulkyBytes + 1);
}

bool CommandLog::Consider(const Call& call, Microseconds duration) {
  if (call.command.Has(kSkipSlowlog) || call.caller().transport == nullptr) return false;
  const auto weigh = [&](Log& log, size_t bytes) {
    if (log.threshold >= 0 && std::cmp_greater_equal(bytes, log.threshold)) log.Add(call, static_cast<int64_t>(bytes));
  };
  const bool sent_just_now = call.origin == Origin::kClient || call.origin == Origin::kTransaction;
  if (sent_just_now) weigh(large_requests_, RequestSize(call.args.words()));
  weigh(large_replies_, call.reply_size());

  const bool slow = slow_.threshold >= 0 && duration.count() >= slow_.threshold;
  if (slow) slow_.Add(call, duration.count());
  return slow;
}

void CommandLog::Log::Add(const Call& call, int64_t amount) {
  const Client& client = call.caller();
  records.push_front({next_id++, call.now(), amount,
                      Abridge(RedactedWords(call.command, call.args.words()), call.settings()),
                      client.transport->Describe().address, client.name});
  while (records.size() > longest) records.pop_back();
}

void CommandLog::Log::Reply(ReplyWriter& reply, size_t most) const {
  const size_t count = std::min(most, records.size());
  reply.Array(count);
  for (size_t i = 0; i < count; ++i) {
    const Record& record = records[i];
    reply.Array(6);
    reply.Integer(record.id);
    reply.Integer(UnixSeconds(record.time));
    reply.Integer(record.amount);
    reply.BulkArray(record.words);
    reply.Bulk(record.address);
    reply.Bulk(record.client_name);
  }
}

CommandLog::Log& CommandLog::TakeLog(Call& call) {
  if (call.args.empty()) return slow_;
  for (Log* log : {&slow_, &large_requests_, &large_replies_}) {
    if (call.args.TakeOption(log->name)) return *log;
  }
  Fail("ERR type should be one of the following: slow, large-request, large-reply");
}

void CommandLog::GetSlow(Call& call) const {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  slow_.Reply(call.reply, call.args.empty() ? 10 : TakeRecordCount(call.args));
}

void CommandLog::Get(Call& call) {
  const size_t most = TakeRecordCount(call.args);
  TakeLog(call).Reply(call.reply, most);
}

void CommandLog::Count(Call& call) { call.reply.Integer(TakeLog(call).records.size()); }

void CommandLog::Reset(Call& call) {
  TakeLog(call).records.clear();
  call.reply.Ok();
}

}  // namespace ketch
