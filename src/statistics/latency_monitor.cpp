#include "ketch/statistics/latency_monitor.h"

#include <algorithm>
#include <string>

#include <fmt/core.h>

#include "ketch/config/settings.h"

namespace ketch {
namespace {

constexpr size_t kSpikesKept = 160;

std::string_view AdviceOn(std::string_view event) {
  if (event == "command")
    return "SLOWLOG GET names the commands. Prefer SCAN and its kin to reading whole collections.";
  if (event == "fast-command") {
    return "These do little work, so a value was huge, or the system took the core away or swapped memory out.";
  }
  return "This work comes in slices of a millisecond, so the system took the core away or swapped memory out.";
}

}  // namespace

LatencyMonitor::LatencyMonitor(CommandTable& commands, Keyspace& keyspace, const Settings& settings)
    : keyspace_(keyspace), settings_(settings) {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kLoading | kStale;
  constexpr std::string_view kTips = "nondeterministic_output request_policy:all_nodes response_policy:special";
  static constexpr Command kCommands[] = {
      {.name = "latency", .summary = "Shows what has held the server up.", .arity = -2},
      {.name = "latency|doctor",
       .summary = "Describes the recorded delays in words.",
       .arity = 2,
       .flags = kFlags,
       .tips = kTips,
       .run = Bind<&LatencyMonitor::Doctor>},
      {.name = "latency|graph",
       .syntax = "event",
       .summary = "Draws an event's delays.",
       .arity = 3,
       .flags = kFlags,
       .tips = kTips,
       .run = Bind<&LatencyMonitor::Graph>},
      {.name = "latency|history",
       .syntax = "event",
       .summary = "Gives the times and lengths of an event's delays.",
       .arity = 3,
       .flags = kFlags,
       .tips = kTips,
       .run = Bind<&LatencyMonitor::ShowHistory>},
      {.name = "latency|latest",
       .summary = "Gives the latest and the worst delay of each event.",
       .arity = 2,
       .flags = kFlags,
       .tips = kTips,
       .run = Bind<&LatencyMonitor::Latest>},
      {.name = "latency|reset",
       .syntax = "[event ...]",
       .summary = "Forgets the delays of these events, or of all.",
       .arity = -2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:agg_sum",
       .run = Bind<&LatencyMonitor::Reset>},
  };
  commands.Add(group::kServer, kCommands, this);
}

void LatencyMonitor::Record(std::string_view event, std::chrono::nanoseconds duration) {
  const int64_t threshold = settings_.latency_monitor_threshold;
  const Spike spike = {UnixSeconds(keyspace_.now()), std::chrono::floor<Milliseconds>(duration).count()};
  if (threshold == 0 || spike.milliseconds < threshold) return;

  auto& [spikes, worst_ever] = events_[event];
  worst_ever = std::max(worst_ever, spike.milliseconds);
  if (spikes.empty() || spikes.back().second != spike.second) spikes.push_back(spike);
  spikes.back().milliseconds = std::max(spikes.back().milliseconds, spike.milliseconds);
  if (spikes.size() > kSpikesKept) spikes.pop_front();
}

void LatencyMonitor::Latest(Call& call) const {
  call.reply.Array(events_.size());
  for (const auto& [event, history] : events_) {
    call.reply.Array(4);
    call.reply.Bulk(event);
    call.reply.Integer(history.spikes.back().second);
    call.reply.Integer(history.spikes.back().milliseconds);
    call.reply.Integer(history.worst_ever);
  }
}

void LatencyMonitor::ShowHistory(Call& call) const {
  const auto found = events_.find(call.args.Take<Bytes>());
  if (found == events_.end()) return call.reply.Array(0);
  call.reply.Array(found->second.spikes.size());
  for (const Spike& spike : found->second.spikes) {
    call.reply.Array(2);
    call.reply.Integer(spike.second);
    call.reply.Integer(spike.milliseconds);
  }
}

void LatencyMonitor::Graph(Call& call) const {
  constexpr int64_t kLongestBar = 56;
  const Bytes event = call.args.Take<Bytes>();
  const auto found = events_.find(event);
  if (found == events_.end()) Fail(Concat({"ERR No samples available for event '", event, "'"}));
  const auto& [spikes, worst_ever] = found->second;
  const auto [low, high] = std::minmax_element(spikes.begin(), spikes.end(),
                                               [](Spike a, Spike b) { return a.milliseconds < b.milliseconds; });
  std::string text = fmt::format("{} - high {} ms, low {} ms (all time high {} ms)\n", event, high->milliseconds,
                                 low->milliseconds, worst_ever);
  for (const Spike& spike : spikes) {
    const std::string bar(static_cast<size_t>(spike.milliseconds * kLongestBar / high->milliseconds), '#');
    text += fmt::format("{:>6}s ago {} {} ms\n", UnixSeconds(call.now()) - spike.second, bar, spike.milliseconds);
  }
  call.reply.Verbatim(text);
}

void LatencyMonitor::Doctor(Call& call) const {
  std::string text;
  for (const auto& [event, history] : events_) {
    text += fmt::format("{}: {} latency spikes, the worst of {} ms. {}\n", event, history.spikes.size(),
                        history.worst_ever, AdviceOn(event));
  }
  const int64_t threshold = call.settings().latency_monitor_threshold;
  if (text.empty()) {
    text = threshold == 0
               ? "Latency monitoring is disabled. CONFIG SET latency-monitor-threshold <milliseconds> enables it.\n"
               : fmt::format("Nothing has held the server for {} ms or more.\n", threshold);
  }
  call.reply.Verbatim(text);
}

void LatencyMonitor::Reset(Call& call) {
  const size_t before = events_.size();
  if (call.args.empty()) events_.clear();
  for (const Bytes event : call.args.TakeRest()) events_.erase(event);
  call.reply.Integer(before - events_.size());
}

}  // namespace ketch
