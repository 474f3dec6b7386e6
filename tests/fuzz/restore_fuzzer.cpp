// Any value that RESTORE accepts can be read, copied, dumped, restored again and emptied.

#include <string>
#include <vector>

#include "fuzz/fuzz_target.h"
#include "ketch/keyspace/visit_type.h"
#include "ketch/persistence/digest.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/dump_payload.h"

namespace ketch {
namespace {

void Empty(String& /*string*/, const EncodingLimits& /*limits*/) {}

void Empty(List& list, const EncodingLimits& limits) {
  list.Insert(list.size() / 2, "new", limits);
  while (!list.empty()) list.Erase({list.size() / 2, 1}, limits);
}

void Empty(Set& set, const EncodingLimits& limits) {
  set.Add("new", limits);
  for (Random random(1); !set.empty();) KETCH_ASSERT(set.Remove(set.Pick(random).ToString()));
}

void Empty(SortedSet& set, const EncodingLimits& limits) {
  set.Put("new", 1, limits);
  std::vector<std::string> members;
  set.ForEach([&](Element member, double) { members.push_back(member.ToString()); });
  for (const std::string& member : members) KETCH_ASSERT(set.Rank(member)->rank == 0 && set.Remove(member));
}

void Empty(Hash& hash, const EncodingLimits& limits) {
  hash.Set("new", "value", limits);
  for (Random random(1); !hash.empty();) KETCH_ASSERT(hash.Erase(hash.Pick(random).name.ToString()));
  KETCH_ASSERT(!hash.has_deadlines());
}

void Empty(Stream& stream, const EncodingLimits& limits) {
  const std::string_view fields[] = {"f", "v"};
  for (const auto& [name, group] : stream.groups()) stream.Lag(group.position);
  if (const auto id = stream.history().last_id.Next()) stream.Append(*id, fields, limits);
  while (const auto last = stream.Last()) KETCH_ASSERT(stream.Erase(last->id()));
  KETCH_ASSERT(stream.empty());
}

}  // namespace

void Fuzz(uint8_t variant, std::string_view input) {
  const EncodingLimits& limits = FuzzedData::SettingsFor((variant & 1) != 0);
  const rdb::Version dialect = (variant & 4) != 0 ? rdb::kValkey9 : rdb::kNewestVersion;
  OwnedEntry entry;
  try {
    entry = RestoreValue({input, dialect}, "key", std::nullopt, limits);
  } catch (const Damage&) {
    return;
  }
  const std::string payload = DumpValue(*entry->CopyTo("key"), (variant & 2) != 0, dialect);
  const OwnedEntry again = RestoreValue(UnsealPayload(payload).value(), "key", std::nullopt, limits);
  KETCH_ASSERT(DigestOfValue(entry.get()) == DigestOfValue(again.get()));
  if (entry->packed()) return;
  VisitType(entry->type(), [&]<typename T>(std::type_identity<T>) { Empty(entry->object<T>(), limits); });
}

}  // namespace ketch
