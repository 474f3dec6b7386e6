#include <algorithm>
#include <cmath>
#include <limits>

#include "ketch/base/numbers.h"
#include "rdb_types.h"

namespace ketch {
namespace {

using rdb::Type;

void ReadListElement(RdbInput& in, List& list, const EncodingLimits& limits) {
  const std::string_view element = in.ReadString();
  if (element.size() > List::kLongestElement) in.Fail("a list's element is too long");
  list.Push(ListEnd::kRight, element, limits);
}

void ReadListNode(RdbInput& in, List& list, Type type, const EncodingLimits& limits) {
  const uint64_t kind = type == Type::kListOfListpacks ? in.ReadLength() : rdb::kPackedNode;
  if (kind == rdb::kPlainNode) return ReadListElement(in, list, limits);
  if (kind != rdb::kPackedNode) in.Fail("a list's node is of an unknown kind");
  const PackedElements node(in, type);
  if (!node.view().empty()) list.AppendNode(node.view(), limits);
}

// A length and that many characters, or a length that stands for a value.
double ReadTextScore(RdbInput& in) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  const auto size = in.Read<uint8_t>();
  if (size == 255) return -kInfinity;
  if (size == 254) return kInfinity;
  if (size == 253) return std::nan("");
  return ParseDouble(in.ReadBytes(size)).value_or(std::nan(""));
}

void AddMember(RdbInput& in, SortedSet& set, std::string_view member, double score, const EncodingLimits& limits) {
  if (std::isnan(score)) in.Fail("a sorted set's score is not a number");
  if (!set.Put(member, score, limits)) in.Fail("a sorted set's member occurs twice");
}

}  // namespace

void WriteValue(const ValueWriting& writing, const List& list) {
  writing.Begin(Type::kListOfListpacks).WriteLength(list.node_count());
  writing.plan.Times(list.node_count(), [&plan = writing.plan, &list, index = size_t{0}](RdbOutput& out) mutable {
    out.WriteLength(rdb::kPackedNode);
    WriteBlob(out, plan, list.node(index++).bytes());
  });
}

void ReadValue(const ValueReading& reading, List& list) {
  const EncodingLimits& limits = reading.limits;
  if (reading.type == Type::kListZiplist) return ReadListNode(reading.in, list, reading.type, limits);
  reading.plan.Times(reading.in.ReadLength(), [&list, &limits, type = reading.type](RdbInput& in) {
    if (type == Type::kList) return ReadListElement(in, list, limits);
    ReadListNode(in, list, type, limits);
  });
}

void WriteValue(const ValueWriting& writing, const Set& set) {
  if (set.intset() != nullptr) return writing.WriteAsBlob(Type::kSetIntset, set.intset()->bytes());
  if (set.listpack() != nullptr && writing.version.Has(Type::kSetListpack)) {
    return writing.WriteAsBlob(Type::kSetListpack, set.listpack()->bytes());
  }
  writing.Begin(Type::kSet).WriteLength(set.size());
  if (set.dict() == nullptr) return set.ForEach([&](Element member) { writing.out.WriteString(member); });
  PlanSweep(writing.plan, set, [](RdbOutput& out, Element member) { out.WriteString(member); });
}

void ReadValue(const ValueReading& reading, Set& set) {
  RdbInput& in = reading.in;
  const EncodingLimits& limits = reading.limits;
  if (reading.type == Type::kSetIntset) {
    set = Set::FromIntset(Required(in, Intset::FromBytes(in.ReadString()), "an intset is malformed"), limits);
  } else if (reading.type == Type::kSetListpack) {
    const PackedElements members(in, reading.type);
    set = Required(in, Set::FromListpack(members.view(), limits), "a set's member occurs twice");
  } else {
    const uint64_t count = in.ReadLength();
    set.Reserve(in.Plausible(count), limits);
    reading.plan.Times(count, [&set, &limits](RdbInput& in) {
      if (!set.Add(in.ReadString(), limits)) in.Fail("a set's member occurs twice");
    });
  }
}

void WriteValue(const ValueWriting& writing, const SortedSet& set) {
  if (set.listpack() != nullptr) return writing.WriteAsBlob(Type::kSortedSetListpack, set.listpack()->bytes());
  writing.Begin(Type::kSortedSet).WriteLength(set.size());
  // The highest score goes first, which is the order that Redis loads fastest.
  writing.plan.Until([&set, left = set.size()](RdbOutput& out) mutable {
    constexpr size_t kMembersPerStep = 64;
    const size_t end = std::exchange(left, left - std::min(left, kMembersPerStep));
    set.Walk({left, end - left}, Direction::kBackward, [&](Element member, double score) {
      out.WriteString(member);
      out.Write(score);
    });
    return left == 0;
  });
}

void ReadValue(const ValueReading& reading, SortedSet& set) {
  RdbInput& in = reading.in;
  const EncodingLimits& limits = reading.limits;
  if (reading.type == Type::kSortedSetListpack || reading.type == Type::kSortedSetZiplist) {
    const PackedElements pairs(in, reading.type);
    set = Required(in, SortedSet::FromListpack(pairs.view(), limits), "a sorted set is malformed or out of order");
    return;
  }
  const uint64_t count = in.ReadLength();
  set.Expand(in.Plausible(count));
  reading.plan.Times(count, [&set, &limits, binary = reading.type == Type::kSortedSet](RdbInput& in) {
    const std::string_view member = in.ReadString();
    AddMember(in, set, member, binary ? in.Read<double>() : ReadTextScore(in), limits);
  });
  reading.plan.Then([&set, &limits](RdbInput&) { set.Compact(limits); });
}

}  // namespace ketch
