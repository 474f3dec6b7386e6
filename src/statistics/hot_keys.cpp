#include "ketch/statistics/hot_keys.h"

#include <sys/resource.h>

#include <algorithm>
#include <bitset>
#include <optional>
#include <utility>

#include <fmt/core.h>

#include "ketch/config/settings.h"
#include "ketch/hashing/key_slot.h"
#include "ketch/resp/map_writer.h"
#include "ketch/statistics/top_keys.h"

namespace ketch {
namespace {

using SlotBits = std::bitset<kSlotCount>;

struct HotKeysOptions {
  bool by_time = false;
  bool by_bytes = false;
  size_t count = 10;
  std::optional<Seconds> duration;
  uint64_t sample_ratio = 1;
  std::optional<SlotBits> slots;
};

// The clock, and the CPU time of the whole process.
struct ClockReading {
  explicit ClockReading(const Clock& clock) : steady(clock.SteadyNow()) {
    rusage usage = {};
    getrusage(RUSAGE_SELF, &usage);
    user = Seconds(usage.ru_utime.tv_sec) + Microseconds(usage.ru_utime.tv_usec);
    system = Seconds(usage.ru_stime.tv_sec) + Microseconds(usage.ru_stime.tv_usec);
  }

  SteadyTime steady;
  Microseconds user;
  Microseconds system;
};

int64_t WholeMilliseconds(std::chrono::nanoseconds time) { return std::chrono::floor<Milliseconds>(time).count(); }

void TakeMetrics(Arguments& args, HotKeysOptions& options) {
  if (!args.TakeOption("METRICS", 1)) Fail("ERR METRICS parameter is required");
  const auto count = static_cast<size_t>(args.TakeIntegerIn(1, 2, "ERR METRICS count must be > 0 and <= 2"));
  if (count > args.remaining()) Fail("ERR METRICS count does not match number of metric types provided");
  for (const Bytes word : args.TakeWords(count)) {
    for (const auto& [name, chosen] : {std::pair("CPU", &options.by_time), std::pair("NET", &options.by_bytes)}) {
      if (EqualsIgnoreCase(word, name) && std::exchange(*chosen, true))
        Fail(Concat({"ERR METRICS ", name, " defined more than once!"}));
    }
  }
  if (!options.by_time && !options.by_bytes) Fail("ERR METRICS no valid metrics passed. Supported: CPU|NET");
}

SlotBits TakeSlots(Arguments& args, const HotKeys::ServesSlot& serves_slot) {
  const auto count =
      static_cast<size_t>(args.TakeIntegerIn(1, kSlotCount, "ERR SLOTS count must be between 1 and 16384"));
  if (count > args.remaining()) Fail("ERR not enough slot numbers provided");
  SlotBits slots;
  for (const Bytes word : args.TakeWords(count)) {
    const auto slot = static_cast<size_t>(ToIntegerIn(word, 0, kSlotCount - 1, "ERR Invalid or out of range slot"));
    if (!serves_slot(slot)) Fail(fmt::format("ERR slot {} not handled by this node", slot));
    if (slots[slot]) Fail("ERR duplicate slot number");
    slots.set(slot);
  }
  return slots;
}

HotKeysOptions TakeHotKeysOptions(Call& call, const HotKeys::ServesSlot& serves_slot) {
  Arguments& args = call.args;
  HotKeysOptions options;
  TakeMetrics(args, options);
  while (!args.empty()) {
    if (args.TakeOption("COUNT", 1)) {
      options.count = static_cast<size_t>(args.TakeIntegerIn(1, 64, "ERR COUNT must be between 1 and 64"));
    } else if (args.TakeOption("DURATION", 1)) {
      options.duration = Seconds(args.TakeIntegerIn(1, 1'000'000, "ERR DURATION must be between 1 and 1000000"));
    } else if (args.TakeOption("SAMPLE", 1)) {
      options.sample_ratio =
          static_cast<uint64_t>(args.TakeIntegerIn(1, INT32_MAX, "ERR SAMPLE ratio must be positive"));
    } else if (args.TakeOption("SLOTS", 1)) {
      if (!call.settings().cluster_enabled) Fail("ERR SLOTS parameter cannot be used in non-cluster mode");
      if (options.slots) Fail("ERR SLOTS parameter already specified");
      options.slots = TakeSlots(args, serves_slot);
    } else {
      Fail(kSyntaxError);
    }
  }
  return options;
}

// Each run of slots as its first and last, or as its only one.
void ReplyWithSlotRuns(ReplyWriter& reply, FunctionRef<bool(size_t)> selected) {
  const ReplyWriter::Mark start = reply.mark();
  size_t runs = 0;
  for (size_t slot = 0; slot < kSlotCount; ++slot) {
    if (!selected(slot)) continue;
    const size_t first = slot;
    while (slot + 1 < kSlotCount && selected(slot + 1)) ++slot;
    reply.Array(first == slot ? 1 : 2);
    reply.Integer(first);
    if (first != slot) reply.Integer(slot);
    ++runs;
  }
  reply.InsertHeader(start, &ReplyWriter::Array, runs);
}

void ReplyWithHeaviest(ReplyWriter& reply, const TopKeys& keys, size_t most, uint64_t unit) {
  const std::vector<TopKeys::Ranked> heaviest = keys.Heaviest(most);
  reply.Array(2 * heaviest.size());
  for (const auto& [name, weight] : heaviest) {
    reply.Bulk(name);
    reply.Integer(weight / unit);
  }
}

}  // namespace

struct HotKeys::Session : HotKeysOptions {
  Session(const HotKeysOptions& options, const Clock& clock)
      : HotKeysOptions(options), start_time(clock.Now()), began(clock) {}

  void WriteTotals(MapWriter& map) const {
    const bool samples_slots = slots && sample_ratio > 1;
    if (samples_slots) map["sampled-commands-selected-slots-us"].Integer(sampled.microseconds());
    if (slots) map["all-commands-selected-slots-us"].Integer(in_slots.microseconds());
    map["all-commands-all-slots-us"].Integer(all.microseconds());
    if (samples_slots) map["net-bytes-sampled-commands-selected-slots"].Integer(sampled.bytes());
    if (slots) map["net-bytes-all-commands-selected-slots"].Integer(in_slots.bytes());
    map["net-bytes-all-commands-all-slots"].Integer(all.bytes());
  }

  Time start_time;
  ClockReading began;
  std::optional<ClockReading> ended;

  // Each is a part of the one before.
  CommandCost all;
  CommandCost in_slots;
  CommandCost sampled;

  TopKeys nanoseconds;
  TopKeys bytes;
  std::chrono::nanoseconds own_time{};  // That keeping those two has taken.
};

HotKeys::HotKeys(CommandTable& commands, Hooks<CommandListener>& listeners, const Clock& clock, Timers& timers,
                 Info& info, ServesSlot serves_slot)
    : clock_(clock),
      serves_slot_(std::move(serves_slot)),
      meter_(listeners, clock, std::bind_front(&HotKeys::Count, this)),
      end_timer_(timers, [this] { End(); }) {
  constexpr CommandFlags kFlags = kAdmin | kNoScript;
  constexpr std::string_view kOnOneNode = "request_policy:special";
  static constexpr Command kCommands[] = {
      {.name = "hotkeys", .summary = "Finds the keys that take the most time or traffic.", .arity = -2},
      {.name = "hotkeys|start",
       .syntax = "METRICS count [CPU] [NET] [COUNT k] [DURATION seconds] [SAMPLE ratio] [SLOTS count slot [slot ...]]",
       .summary = "Begins to measure commands, and forgets the last results.",
       .arity = -2,
       .flags = kFlags,
       .tips = kOnOneNode,
       .run = Bind<&HotKeys::Start>},
      {.name = "hotkeys|stop",
       .summary = "Ends the measuring, and keeps its results.",
       .arity = 2,
       .flags = kFlags,
       .tips = kOnOneNode,
       .run = Bind<&HotKeys::Stop>},
      {.name = "hotkeys|get",
       .summary = "Gives the hottest keys so far, and the totals.",
       .arity = 2,
       .flags = kFlags,
       .tips = "nondeterministic_output request_policy:special response_policy:special",
       .run = Bind<&HotKeys::Get>},
      {.name = "hotkeys|reset",
       .summary = "Forgets the results.",
       .arity = 2,
       .flags = kFlags,
       .tips = kOnOneNode,
       .run = Bind<&HotKeys::Reset>},
  };
  commands.Add(group::kServer, kCommands, this);
  info.Add(InfoSection::kHotKeys, [this](InfoWriter& out) {
    if (!session_) return;
    out.Field("hotkeys-tracking-active", active());
    out.Field("hotkeys-cmd-cpu-time", WholeMilliseconds(session_->own_time));
  });
}

HotKeys::~HotKeys() = default;

bool HotKeys::active() const { return session_ && !session_->ended; }

void HotKeys::Start(Call& call) {
  if (active()) Fail("ERR hotkey tracking session already in progress");
  const HotKeysOptions options = TakeHotKeysOptions(call, serves_slot_);
  session_ = std::make_unique<Session>(options, clock_);
  if (options.duration) end_timer_.RunAfter(*options.duration);
  meter_.Switch(true);
  call.reply.Ok();
}

void HotKeys::Stop(Call& call) {
  if (!active()) return call.reply.Null();
  End();
  call.reply.Ok();
}

void HotKeys::End() {
  meter_.Switch(false);
  end_timer_.Cancel();
  session_->ended.emplace(clock_);
}

void HotKeys::Reset(Call& call) {
  if (active()) Fail("ERR hotkey tracking session in progress, stop tracking first");
  session_.reset();
  call.reply.Ok();
}

void HotKeys::Count(Words words, const KeyPositions& keys, const CommandCost& cost) {
  if ((keys.front().flags & kNotKey) != 0) return;
  Session& session = *session_;
  session.all += cost;
  if (session.slots && !session.slots->test(KeySlot(words[keys.front().index]))) return;
  session.in_slots += cost;
  if (random_.Below(session.sample_ratio) != 0) return;
  session.sampled += cost;

  const SteadyTime began = clock_.SteadyNow();
  for (const KeyPosition& key : keys) {
    const Bytes name = words[key.index];
    if (session.by_time) session.nanoseconds.Add(name, static_cast<uint64_t>(cost.time.count()) / keys.size());
    if (session.by_bytes) session.bytes.Add(name, cost.bytes() / keys.size());
  }
  session.own_time += clock_.SteadyNow() - began;
}

void HotKeys::Get(Call& call) const {
  constexpr uint64_t kNanosecondsPerMicrosecond = 1000;
  if (!session_) return call.reply.Null();
  const Session& session = *session_;
  const ClockReading end = session.ended.value_or(ClockReading(clock_));
  call.reply.Array(1);
  MapWriter map(call.reply);
  map["tracking-active"].Integer(active() ? 1 : 0);
  map["sample-ratio"].Integer(session.sample_ratio);
  ReplyWithSlotRuns(map["selected-slots"],
                    [&](size_t slot) { return session.slots ? session.slots->test(slot) : serves_slot_(slot); });
  session.WriteTotals(map);
  map["collection-start-time-unix-ms"].Integer(UnixMilliseconds(session.start_time));
  map["collection-duration-ms"].Integer(WholeMilliseconds(end.steady - session.began.steady));
  if (session.by_time) {
    map["total-cpu-time-user-ms"].Integer(WholeMilliseconds(end.user - session.began.user));
    map["total-cpu-time-sys-ms"].Integer(WholeMilliseconds(end.system - session.began.system));
  }
  if (session.by_bytes) map["total-net-bytes"].Integer(session.sampled.bytes());
  if (session.by_time)
    ReplyWithHeaviest(map["by-cpu-time-us"], session.nanoseconds, session.count, kNanosecondsPerMicrosecond);
  if (session.by_bytes) ReplyWithHeaviest(map["by-net-bytes"], session.bytes, session.count, 1);
}

}  // namespace ketch
