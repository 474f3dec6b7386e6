#include "ketch/types/set.h"

#include <algorithm>

#include "ketch/containers/sampling.h"

namespace ketch {
namespace {

size_t MostIntegers(const EncodingLimits& limits) { return std::min(limits.set_max_intset_entries, Intset::kMaxSize); }

}  // namespace

Set Set::FromIntset(Intset members, const EncodingLimits& limits) {
  Set set;
  set.members_ = std::move(members);
  set.Reserve(set.size(), limits);
  return set;
}

std::optional<Set> Set::FromListpack(ListpackView members, const EncodingLimits& limits) {
  if (members.HasRepeats()) return std::nullopt;
  Set set;
  set.members_ = Listpack(members);
  set.Reserve(set.size(), limits);
  return set;
}

Set Set::Clone() const {
  Set copy;
  if (intset() != nullptr) {
    copy.members_ = intset()->Clone();
  } else if (listpack() != nullptr) {
    copy.members_ = Listpack(listpack()->view());
  } else {
    copy.members_ = CopyToTable(size());
  }
  return copy;
}

size_t Set::size() const {
  if (intset() != nullptr) return intset()->size();
  return listpack() != nullptr ? listpack()->size() : table().size();
}

std::string_view Set::encoding_name() const {
  if (intset() != nullptr) return "intset";
  return listpack() != nullptr ? "listpack" : "hashtable";
}

size_t Set::MemoryUsage(size_t samples) const {
  if (intset() != nullptr) return intset()->MemoryUsage();
  return listpack() != nullptr ? listpack()->capacity() : sizeof(Table) + EstimateMemory(table(), samples);
}

bool Set::Contains(Element member) const {
  if (intset() != nullptr) {
    const std::optional<int64_t> integer = member.ToInteger();
    return integer && intset()->Contains(*integer);
  }
  if (listpack() != nullptr) return listpack()->Find(member.text()) != listpack()->end();
  return table().Find(Key(member.text())) != nullptr;
}

Set::TablePointer Set::CopyToTable(size_t capacity) const {
  auto copy = std::make_unique<Table>();
  copy->Reserve(capacity);
  ForEach([&](Element member) {
    const Element::Text text = member.text();
    copy->Insert(Node::Make(text), HashKey(text));
  });
  return copy;
}

void Set::Reserve(size_t count, const EncodingLimits& limits) {
  if (dict() != nullptr) return;
  if (count > (intset() != nullptr ? MostIntegers(limits) : limits.set_max_listpack_entries)) {
    members_ = CopyToTable(count);
  }
}

void Set::LeaveIntsetFor(std::string_view member, const EncodingLimits& limits) {
  size_t longest = member.size();
  ForEach([&](Element integer) { longest = std::max(longest, integer.text().view().size()); });
  if (size() >= limits.set_max_listpack_entries || longest > limits.set_max_listpack_value ||
      size() * kMaxIntegerLength > Listpack::kLargestSafeSize) {
    members_ = CopyToTable(size() + 1);
    return;
  }
  Listpack packed;
  ForEach([&](Element integer) { packed.Append(integer); });
  members_ = std::move(packed);
}

bool Set::Add(Element member, const EncodingLimits& limits) {
  if (Intset* const integers = std::get_if<Intset>(&members_)) {
    if (const std::optional<int64_t> integer = member.ToInteger()) {
      if (!integers->Add(*integer)) return false;
      Reserve(size(), limits);
      return true;
    }
    LeaveIntsetFor(member.string(), limits);
  }

  const Element::Text text = member.text();
  if (Listpack* const packed = std::get_if<Listpack>(&members_)) {
    if (packed->Find(text) != packed->end()) return false;
    const size_t length = text.view().size();
    if (size() < limits.set_max_listpack_entries && length <= limits.set_max_listpack_value &&
        packed->CanGrowBy(length)) {
      packed->Append(member);
      return true;
    }
    members_ = CopyToTable(size() + 1);
  }

  const Key key(text);
  if (table().Find(key) != nullptr) return false;
  table().Insert(Node::Make(text), key.hash, limits.dict_max_load_factor);
  return true;
}

size_t Set::AddAll(std::span<const std::string_view> members, const EncodingLimits& limits) {
  if (members.empty()) return 0;
  if (empty() && (members.size() > MostIntegers(limits) || !ParseInteger(members.front()))) members_ = Listpack();
  Reserve(members.size(), limits);
  size_t added = 0;
  for (const std::string_view member : members) added += Add(member, limits);
  return added;
}

bool Set::Remove(Element member) {
  if (Intset* const integers = std::get_if<Intset>(&members_)) {
    const std::optional<int64_t> integer = member.ToInteger();
    return integer && integers->Remove(*integer);
  }
  if (Listpack* const packed = std::get_if<Listpack>(&members_)) {
    const Listpack::Iterator place = packed->Find(member.text());
    if (place == packed->end()) return false;
    packed->Erase(place);
    return true;
  }
  return table().Extract(Key(member.text())) != nullptr;
}

void Set::ForEach(Visitor visit) const {
  if (const Intset* const integers = intset()) {
    for (size_t index = 0; index < integers->size(); ++index) visit((*integers)[index]);
  } else if (listpack() != nullptr) {
    for (const Element member : *listpack()) visit(member);
  } else {
    table().ForEach([&](const Node& node) { visit(node.key()); });
  }
}

// A dict does not resize during a step of a scan, and nothing uses it between these steps, so no member comes twice.
void Set::ForEachWhile(FunctionRef<bool(Element)> visit) const {
  bool going_on = true;
  uint64_t cursor = 0;
  do {
    cursor = Scan(cursor, [&](Element member) { going_on = going_on && visit(member); });
  } while (going_on && cursor != 0);
}

uint64_t Set::Scan(uint64_t cursor, Visitor visit) const {
  if (dict() != nullptr) return table().Scan(cursor, [&](const Node& node) { visit(node.key()); });
  ForEach(visit);
  return 0;
}

size_t Set::Sweep(size_t position, size_t buckets, Visitor visit) const {
  return table().Sweep(position, buckets, [&](const Node& node) { visit(node.key()); });
}

Element Set::Pick(Random& random) const {
  if (intset() != nullptr) return (*intset())[random.Below(size())];
  if (listpack() != nullptr) return *listpack()->Seek(random.Below(size()));
  return table().Pick(random)->key();
}

void Set::Sample(size_t count, Random& random, Visitor visit) const {
  if (dict() != nullptr) return SampleNodes(table(), count, random, [&](const Node& node) { visit(node.key()); });
  const std::vector<size_t> chosen = SampleIndexes(size(), count, random);
  size_t index = 0;
  ForEach([&](Element member) {
    if (std::binary_search(chosen.begin(), chosen.end(), index++)) visit(member);
  });
}

}  // namespace ketch
