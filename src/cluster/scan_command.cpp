// CLUSTERSCAN: one scan over the keys of all nodes.
//
// A cursor is "run-{tag}-position". Its tag hashes to the slot that the scan has reached, so the cursor is routed like
// a key. A position means something only in the process that gave it out. Anywhere else, after a restart, a failover or
// a migration, the slot is begun again: keys may then come twice, but none is missed.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "commands.h"
#include "ketch/base/glob.h"
#include "ketch/base/numbers.h"

namespace ketch::cluster {
namespace {

std::string SpellTag(uint32_t number) {
  constexpr std::string_view kLetters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
  constexpr uint32_t kBase = kLetters.size();
  std::string tag;
  for (; number > 0; number /= kBase) tag += kLetters[number % kBase];
  return tag;
}

std::string TagOfSlot(Slot slot) {
  static const std::vector<uint32_t> numbers = [] {
    std::vector<uint32_t> first_in_slot(kSlotCount);
    for (uint32_t number = 1, missing = kSlotCount; missing > 0; ++number) {
      uint32_t& first = first_in_slot[KeySlot(SpellTag(number))];
      if (first == 0) first = number, --missing;
    }
    return first_in_slot;
  }();
  return SpellTag(numbers[slot]);
}

struct ScanCursor {
  Slot slot = 0;
  uint64_t position = 0;
};

// Nothing for "0", which begins a scan.
std::optional<ScanCursor> ParseCursor(Bytes word, std::string_view own_run) {
  if (word == "0") return std::nullopt;
  const size_t open = word.find("-{");
  const size_t close = word.rfind("}-");
  const bool framed = close != Bytes::npos && open < close;
  const std::optional<uint64_t> position = framed ? ParseUnsigned(word.substr(close + 2)) : std::nullopt;
  if (!position) Fail("ERR Invalid cursor");
  return ScanCursor{KeySlot(word), word.substr(0, open) == own_run ? *position : 0};
}

struct ScanOptions {
  bool Matches(const Entry& entry) const {
    return (!pattern || GlobMatch(*pattern, entry.key())) && (!type || EqualsIgnoreCase(*type, NameOf(entry.type())));
  }

  // The slots that can hold a match. The first is beyond the last if there is none.
  SlotRange Slots() const {
    SlotRange range = {slot.value_or(0), slot.value_or(kSlotCount - 1)};
    if (const std::optional<Slot> only = pattern ? PatternSlot(*pattern) : std::nullopt)
      range = {std::max(range.first, *only), std::min(range.last, *only)};
    return range;
  }

  std::optional<Bytes> pattern;
  std::optional<Bytes> type;
  std::optional<Slot> slot;
  size_t count = 10;
};

ScanOptions TakeScanOptions(Call& call) {
  Arguments& args = call.args;
  ScanOptions options;
  while (!args.empty()) {
    if (args.TakeOption("MATCH", 1)) {
      options.pattern = args.Take<Bytes>();
    } else if (args.TakeOption("COUNT", 1)) {
      const auto count = args.Take<int64_t>();
      if (count < 1) Fail(kSyntaxError);
      options.count = static_cast<size_t>(count);
    } else if (args.TakeOption("TYPE", 1)) {
      const Bytes type = options.type.emplace(args.Take<Bytes>());
      if (std::find(kTypeNames.begin(), kTypeNames.end(), ToLower(type)) == kTypeNames.end())
        Fail(Concat({"ERR unknown type name '", type, "'"}));
    } else if (args.TakeOption("SLOT", 1)) {
      if (options.slot) Fail("ERR SLOT option can only be specified once");
      options.slot = TakeSlot(call);
    } else {
      Fail(kSyntaxError);
    }
  }
  return options;
}

// Writes the next keys, up to the first slot that is not wholly here, and returns how many.
size_t WritePage(Call& call, const Topology& topology, const ScanOptions& options, ScanCursor& cursor) {
  constexpr size_t kBucketsPerKey = 10;  // Bounds the work in a sparse table.
  // The keys of an open slot are at both of its ends, and may move from the one not yet scanned to the other.
  const auto settled = [&](Slot slot) { return topology.my_primary().slots.Has(slot) && !topology.TargetOf(slot); };
  if (!settled(cursor.slot)) Fail("TRYAGAIN The slot of this cursor is being migrated");

  const Slot last = options.Slots().last;
  size_t met = 0;
  size_t steps = 0;
  size_t written = 0;
  while (cursor.slot <= last && settled(cursor.slot) && met < options.count && steps / kBucketsPerKey < options.count) {
    const bool occupied = !call.db.table().InSlot(cursor.slot).empty();
    cursor.position = !occupied ? 0 : call.db.ScanSlot(cursor.slot, cursor.position, [&](const Entry& entry) {
      ++met;
      if (options.Matches(entry)) call.reply.Bulk(entry.key()), ++written;
    });
    if (occupied) ++steps;
    if (cursor.position == 0) ++cursor.slot;
  }
  return written;
}

void ScanCluster(LocalNode& local, Call& call) {
  const std::optional<ScanCursor> given = ParseCursor(call.args.Take<Bytes>(), local.run_id());
  const ScanOptions options = TakeScanOptions(call);
  if (given && options.slot && given->slot != options.slot) Fail("ERR Cursor slot mismatch with SLOT argument");

  const auto [first, last] = options.Slots();
  const bool under_way = given && given->slot >= first;
  ScanCursor cursor = under_way ? *given : ScanCursor{first};
  ReplyWriter& reply = call.reply;
  reply.Array(2);
  const ReplyWriter::Mark start = reply.mark();
  const size_t count = under_way && cursor.slot <= last ? WritePage(call, local.topology(), options, cursor) : 0;
  reply.InsertHeader(start, &ReplyWriter::Array, count);
  if (cursor.slot > last) return reply.InsertBulk(start, "0");
  const std::string_view run = cursor.position == 0 ? "0" : local.run_id();
  reply.InsertBulk(start, fmt::format("{}-{{{}}}-{}", run, TagOfSlot(cursor.slot), cursor.position));
}

constexpr Command kScanCommand[] = {
    {.name = "clusterscan",
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type] [SLOT slot]",
     .summary = "Lists the keys of the whole cluster a few at a time. The cursor is routed like a key.",
     .arity = -2,
     .flags = kReadOnly,
     .categories = category::kKeyspace,
     .keys = {OneKey(kNotKey)},
     .tips = "nondeterministic_output request_policy:special response_policy:special",
     .run = OnNode<ScanCluster>},
};

}  // namespace

void AddScanCommand(CommandTable& table, LocalNode* node) { table.Add(group::kCluster, kScanCommand, node); }

}  // namespace ketch::cluster
