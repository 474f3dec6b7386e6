#include "ketch/statistics/command_timings.h"

#include <algorithm>
#include <map>
#include <string>

namespace ketch {
namespace {

using Nanoseconds = std::chrono::nanoseconds;

constexpr uint64_t kCallsBeforeSampling = 1000;
constexpr uint64_t kCallsPerSample = 32;

double InMicroseconds(Nanoseconds duration) { return std::chrono::duration<double, std::micro>(duration).count(); }

std::string MillisecondsText(Nanoseconds duration) { return fmt::format("{:.2f}", InMicroseconds(duration) / 1000); }

void ReplyWithHistogram(ReplyWriter& reply, const DurationHistogram& histogram) {
  reply.Map(2);
  reply.Bulk("calls");
  reply.Integer(histogram.total());
  reply.Bulk("histogram_usec");
  const ReplyWriter::Mark start = reply.mark();
  size_t steps = 0;
  uint64_t counted = 0;
  for (Nanoseconds limit(1024); counted < histogram.total(); limit *= 2) {
    if (histogram.CountBelow(limit) == counted) continue;
    counted = histogram.CountBelow(limit);
    reply.Integer(std::chrono::floor<Microseconds>(limit).count());
    reply.Integer(counted);
    ++steps;
  }
  reply.InsertHeader(start, &ReplyWriter::Map, steps);
}

}  // namespace

CommandTimings::CommandTimings(Config& config, Dispatcher& dispatcher, Info& info)
    : dispatcher_(dispatcher),
      log_(dispatcher.commands(), config.settings()),
      latency_(dispatcher.commands(), dispatcher.keyspace(), config.settings()) {
  static constexpr Command kCommands[] = {
      {.name = "latency|histogram",
       .syntax = "[command ...]",
       .summary = "Gives how many runs of each command stayed within each power of two of microseconds.",
       .arity = -2,
       .flags = kAdmin | kNoScript | kLoading | kStale,
       .tips = "nondeterministic_output request_policy:all_nodes response_policy:special",
       .run = Bind<&CommandTimings::ShowHistograms>},
  };
  dispatcher.commands().Add(group::kServer, kCommands, this);
  dispatcher.set_timing_listener(this);
  config.OnChange({"slowlog-log-slower-than", "commandlog-request-larger-than", "commandlog-reply-larger-than"},
                  [this] {
                    for (const RegisteredCommand& command : dispatcher_.commands().all())
                      command.stats.next_timed_call = 0;
                  });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) { WriteSlowRuns(out); });
  info.Add(InfoSection::kCommandStats, [this](InfoWriter& out) { WriteCommands(out); });
  info.Add(InfoSection::kLatencyStats, [this](InfoWriter& out) { WritePercentiles(out); });
  info.Add(InfoSection::kErrorStats, [this](InfoWriter& out) {
    for (const auto& [code, count] : dispatcher_.stats().errors_by_code) {
      out.Field("errorstat_" + code, fmt::format("count={}", count));
    }
  });
  info.OnReset([this] { Reset(); });
}

CommandTimings::~CommandTimings() { dispatcher_.set_timing_listener(nullptr); }

DurationHistogram CommandTimings::CombinedHistogram() const {
  DurationHistogram combined;
  for (const Tally& tally : tallies_) {
    if (tally.histogram) combined.Add(*tally.histogram);
  }
  return combined;
}

CommandTimings::Tally& CommandTimings::TallyOf(const RegisteredCommand& command) {
  if (command.id >= tallies_.size()) tallies_.resize(dispatcher_.commands().all().size());
  return tallies_[command.id];
}

void CommandTimings::SlowRuns::Add(const SlowRuns& other) {
  count += other.count;
  time += other.time;
  longest = std::max(longest, other.longest);
}

void CommandTimings::OnTimed(const Call& call, Nanoseconds duration) {
  const Settings& settings = dispatcher_.settings();
  CommandStats& stats = call.command.stats;
  Tally& tally = TallyOf(call.command);

  // A run that was timed out of turn for its bulk stands only for itself, and one that was woken was counted before.
  const bool in_turn = stats.calls > stats.next_timed_call;
  const uint64_t runs = call.origin == Origin::kWakeUp ? 0 : in_turn ? stats.calls - tally.calls : 1;
  tally.calls += runs;
  tally.time += duration * static_cast<int64_t>(std::max<uint64_t>(runs, 1));
  if (settings.latency_tracking && runs > 0) {
    if (!tally.histogram) tally.histogram = std::make_unique<DurationHistogram>();
    tally.histogram->Add(duration, runs);
  }
  if (log_.Consider(call, std::chrono::floor<Microseconds>(duration))) tally.slow.Add({1, duration, duration});
  latency_.Record(call.command.Has(kFast) ? "fast-command" : "command", duration);

  if (in_turn && call.command.Has(kFast | kQuick) && stats.calls >= kCallsBeforeSampling &&
      !log_.wants_every_command()) {
    stats.next_timed_call = stats.calls + random_.Below(2 * kCallsPerSample - 1);
  }
}

void CommandTimings::Reset() {
  tallies_.clear();
  for (const RegisteredCommand& command : dispatcher_.commands().all()) command.stats = {};
  dispatcher_.stats().errors_by_code.clear();
}

void CommandTimings::WriteCommands(InfoWriter& out) {
  for (const RegisteredCommand& command : dispatcher_.commands().all()) {
    const CommandStats& stats = command.stats;
    if (stats.calls + stats.rejected_calls + stats.failed_calls == 0) continue;
    const Tally& tally = TallyOf(command);
    std::string figures =
        fmt::format("calls={},usec={},usec_per_call={:.2f},rejected_calls={},failed_calls={}", stats.calls,
                    std::chrono::floor<Microseconds>(tally.time).count(),
                    InMicroseconds(tally.time) / static_cast<double>(std::max<uint64_t>(tally.calls, 1)),
                    stats.rejected_calls, stats.failed_calls);
    if (tally.slow.count > 0) {
      figures += fmt::format(",slowlog_count={},slowlog_time_ms_sum={},slowlog_time_ms_max={}", tally.slow.count,
                             MillisecondsText(tally.slow.time), MillisecondsText(tally.slow.longest));
    }
    out.Field(Concat({"cmdstat_", command.name}), figures);
  }
}

void CommandTimings::WriteSlowRuns(InfoWriter& out) const {
  SlowRuns all;
  for (const Tally& tally : tallies_) all.Add(tally.slow);
  out.Field("slowlog_commands_count", all.count);
  out.Field("slowlog_commands_time_ms_max", MillisecondsText(all.longest));
  out.Field("slowlog_commands_time_ms_sum", MillisecondsText(all.time));
}

void CommandTimings::WritePercentiles(InfoWriter& out) {
  const Settings& settings = dispatcher_.settings();
  if (!settings.latency_tracking || settings.latency_tracking_info_percentiles.empty()) return;
  for (const RegisteredCommand& command : dispatcher_.commands().all()) {
    const DurationHistogram* const histogram = TallyOf(command).histogram.get();
    if (histogram == nullptr) continue;
    std::vector<std::string> parts;
    for (const double percent : settings.latency_tracking_info_percentiles) {
      parts.push_back(fmt::format("p{}={:.3f}", percent, InMicroseconds(histogram->Percentile(percent))));
    }
    out.Field(Concat({"latency_percentiles_usec_", command.name}), Join(parts, ","));
  }
}

void CommandTimings::ShowHistograms(Call& call) {
  const Words names = call.args.TakeRest();
  std::map<std::string_view, const DurationHistogram*> shown;
  for (const RegisteredCommand& command : dispatcher_.commands().all()) {
    const auto names_it = [&](Bytes name) {
      return EqualsIgnoreCase(name, command.name) || (command.parent && EqualsIgnoreCase(name, command.parent->name));
    };
    const DurationHistogram* const histogram = TallyOf(command).histogram.get();
    if (histogram != nullptr && (names.empty() || std::any_of(names.begin(), names.end(), names_it))) {
      shown.emplace(command.name, histogram);
    }
  }
  call.reply.Map(shown.size());
  for (const auto& [name, histogram] : shown) {
    call.reply.Bulk(name);
    ReplyWithHistogram(call.reply, *histogram);
  }
}

}  // namespace ketch
