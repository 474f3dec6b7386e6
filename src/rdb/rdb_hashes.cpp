#include <algorithm>

#include "rdb_types.h"

namespace ketch {
namespace {

using rdb::Type;

// Redis keeps a field's deadline in 48 bits.
constexpr uint64_t kLatestDeadline = (uint64_t{1} << 48) - 1;

// In every form, zero stands for no deadline.
uint64_t EncodeDeadline(Time deadline) {
  return static_cast<uint64_t>(std::max<int64_t>(UnixMilliseconds(deadline), 1));
}

Time DecodeDeadline(const RdbInput& in, uint64_t number, uint64_t origin = 1) {
  if (number == 0) return kNever;
  if (std::max({number, origin, origin + number - 1}) > kLatestDeadline)
    in.Fail("a hash field's deadline is out of range");
  return FromUnixMilliseconds(static_cast<int64_t>(origin + number - 1));
}

void AddField(const RdbInput& in, Hash& hash, const Hash::Field& field, const EncodingLimits& limits) {
  if (!hash.Set(field.name.text(), field.value.text(), limits, field.deadline)) in.Fail("a hash's field occurs twice");
}

void ReadPairs(const ValueReading& reading, Hash& hash) {
  const PackedElements pairs(reading.in, reading.type);
  hash = Required(reading.in, Hash::FromListpack(pairs.view(), reading.limits),
                  "a hash's field occurs twice or has no value");
}

void ReadTriples(const ValueReading& reading, Hash& hash) {
  RdbInput& in = reading.in;
  if (reading.type == Type::kHashListpackWithDeadlines) in.ReadTime();  // The earliest deadline.
  const PackedElements triples(in, reading.type);
  const ListpackView elements = triples.view();
  if (elements.size() % 3 != 0) in.Fail("a hash's field has no value or no deadline");
  hash.Reserve(elements.size() / 3, reading.limits);
  for (auto place = elements.begin(); place != elements.end();) {
    const Element name = *place++;
    const Element value = *place++;
    const int64_t deadline = Required(in, (*place++).ToInteger(), "a hash field's deadline is not a number");
    AddField(in, hash, {name, value, DecodeDeadline(in, static_cast<uint64_t>(deadline))}, reading.limits);
  }
}

// In kHashWithDeadlines each deadline counts from the earliest, which is 1.
void ReadFields(const ValueReading& reading, Hash& hash) {
  const uint64_t origin = reading.type == Type::kHashWithDeadlines ? reading.in.Read<uint64_t>() : 1;
  const uint64_t count = reading.in.ReadLength();
  hash.Reserve(reading.in.Plausible(count), reading.limits);
  reading.plan.Times(count,
                     [&hash, &limits = reading.limits, timed = reading.type != Type::kHash, origin](RdbInput& in) {
                       const Time deadline = timed ? DecodeDeadline(in, in.ReadLength(), origin) : kNever;
                       AddField(in, hash, {in.ReadString(), in.ReadString(), deadline}, limits);
                     });
}

}  // namespace

void WriteValue(const ValueWriting& writing, const Hash& hash) {
  if (const auto pairs = hash.packed()) return writing.WriteAsBlob(Type::kHashListpack, *pairs);
  const bool timed = hash.has_deadlines();
  KETCH_ASSERT(!timed || writing.version.Has(Type::kHashWithDeadlines));
  const uint64_t origin = EncodeDeadline(hash.next_due());
  writing.Begin(timed ? Type::kHashWithDeadlines : Type::kHash);
  if (timed) writing.out.Write(origin);
  writing.out.WriteLength(hash.size());

  const auto write = [timed, origin](RdbOutput& out, const Hash::Field& field) {
    if (timed) out.WriteLength(field.deadline == kNever ? 0 : EncodeDeadline(field.deadline) - origin + 1);
    out.WriteString(field.name);
    out.WriteString(field.value);
  };
  if (hash.is_dict()) return PlanSweep(writing.plan, hash, write);
  hash.ForEach([&](const Hash::Field& field) { write(writing.out, field); });
}

void ReadValue(const ValueReading& reading, Hash& hash) {
  switch (reading.type) {
    case Type::kHashZipmap:
    case Type::kHashZiplist:
    case Type::kHashListpack:
      return ReadPairs(reading, hash);
    case Type::kPrereleaseHashListpackWithDeadlines:
    case Type::kHashListpackWithDeadlines:
      return ReadTriples(reading, hash);
    default:
      return ReadFields(reading, hash);
  }
}

}  // namespace ketch
