#include "database_index.h"
#include "families.h"
#include "ketch/base/glob.h"
#include "ketch/config/settings.h"
#include "ketch/hashing/key_slot.h"
#include "scan.h"

namespace ketch {
namespace {
namespace database_commands {

// The one slot that can hold the matches, where the keys are kept by slot.
std::optional<uint16_t> SlotToSearch(const Call& call, std::optional<Bytes> pattern) {
  return pattern && call.db.table().layout() == KeyTable::Layout::kDictPerSlot ? PatternSlot(*pattern) : std::nullopt;
}

void Keys(Call& call) {
  const Bytes pattern = call.args.Take<Bytes>();
  const ReplyWriter::Mark start = call.reply.mark();
  size_t count = 0;
  const auto visit = [&](const Entry& entry) {
    if (!GlobMatch(pattern, entry.key())) return;
    call.reply.Bulk(entry.key());
    ++count;
  };
  const std::optional<uint16_t> slot = SlotToSearch(call, pattern);
  slot ? call.db.ForEachInSlot(*slot, visit) : call.db.ForEach(visit);
  call.reply.InsertHeader(start, &ReplyWriter::Array, count);
}

void ScanKeys(Call& call) {
  ScanPage page(call);
  page.TakeOptions(ScanPage::Of::kKeys);
  const auto visit = [&](const Entry& entry) {
    if (page.Wants(entry.key()) && (!page.type() || EqualsIgnoreCase(*page.type(), NameOf(entry.type()))))
      page.Add(entry.key());
  };
  const std::optional<uint16_t> slot = SlotToSearch(call, page.pattern());
  page.Reply(
      [&](uint64_t cursor) { return slot ? call.db.ScanSlot(*slot, cursor, visit) : call.db.Scan(cursor, visit); });
}

void RandomKey(Call& call) {
  const Entry* const entry = call.db.PickRandom();
  entry == nullptr ? call.reply.Null() : call.reply.Bulk(entry->key());
}

void Size(Call& call) { call.reply.Integer(call.db.table().size()); }

template <bool kAll>
void Flush(Call& call) {
  const bool lazily =
      call.args.empty() ? call.settings().lazyfree_lazy_user_flush : call.args.TakeEither("ASYNC", "SYNC");
  const Disposal disposal = lazily ? Disposal::kInBackground : Disposal::kNow;
  call.args.ExpectEnd();
  kAll ? call.keyspace.FlushAll(disposal) : call.keyspace.Flush(call.db, disposal);
  call.reply.Ok();
}

void Swap(Call& call) {
  RefuseInCluster(call, "SWAPDB");
  const int64_t first = TakeDatabaseIndex(call, "ERR invalid first DB index");
  const int64_t second = TakeDatabaseIndex(call, "ERR invalid second DB index");
  call.keyspace.Swap(DatabaseAt(call, first), DatabaseAt(call, second));
  call.reply.Ok();
}

constexpr Command kKeyCommands[] = {
    {.name = "keys",
     .syntax = "pattern",
     .summary = "Lists every key that matches, in one step.",
     .arity = 2,
     .flags = kReadOnly,
     .categories = category::kDangerous,
     .tips = "request_policy:all_shards nondeterministic_output_order",
     .run = Keys},
    {.name = "scan",
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Lists the keys a few at a time.",
     .arity = -2,
     .flags = kReadOnly,
     .tips = "nondeterministic_output request_policy:special response_policy:special",
     .run = ScanKeys},
    {.name = "randomkey",
     .summary = "Gives a key at random.",
     .arity = 1,
     .flags = kReadOnly,
     .tips = "request_policy:all_shards response_policy:special nondeterministic_output",
     .run = RandomKey},
};

constexpr std::string_view kOnAllShards = "request_policy:all_shards response_policy:all_succeeded";
constexpr Categories kDestructive = category::kKeyspace | category::kDangerous;

constexpr Command kServerCommands[] = {
    {.name = "dbsize",
     .summary = "Counts the keys of this database.",
     .arity = 1,
     .flags = kReadOnly | kFast,
     .categories = category::kKeyspace,
     .tips = "request_policy:all_shards response_policy:agg_sum",
     .run = Size},
    {.name = "flushdb",
     .syntax = "[ASYNC|SYNC]",
     .summary = "Deletes every key of this database.",
     .arity = -1,
     .flags = kWrite,
     .categories = kDestructive,
     .tips = kOnAllShards,
     .run = Flush<false>},
    {.name = "flushall",
     .syntax = "[ASYNC|SYNC]",
     .summary = "Deletes every key of every database.",
     .arity = -1,
     .flags = kWrite,
     .categories = kDestructive,
     .databases = kAllDatabases,
     .tips = kOnAllShards,
     .run = Flush<true>},
    {.name = "swapdb",
     .syntax = "index1 index2",
     .summary = "Exchanges the contents of two databases.",
     .arity = 3,
     .flags = kWrite | kFast,
     .categories = kDestructive,
     .databases = DatabasesAt(1, 2),
     .run = Swap},
};

}  // namespace database_commands
}  // namespace

void AddDatabaseCommands(CommandTable& table) {
  table.Add(group::kGeneric, database_commands::kKeyCommands);
  table.Add(group::kServer, database_commands::kServerCommands);
}

}  // namespace ketch
