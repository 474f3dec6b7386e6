#include <algorithm>

#include "rdb_types.h"

namespace ketch {
namespace {

using rdb::Type;

// Redis keeps a field's deadline in 48 bits.
constexpr uint64_t kLatestDeadline = (uint64_t{1} << 48) - 1;

constexpr int64_t kValkeyNoDeadline = -1;

// In each of Redis's forms, zero stands for no deadline.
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

// Valkey takes later deadlines than Redis does. They are brought forward to the year 10889.
void ReadValkeyFields(const ValueReading& reading, Hash& hash) {
  const uint64_t count = reading.in.ReadLength();
  hash.Reserve(reading.in.Plausible(count), reading.limits);
  reading.plan.Times(count, [&hash, &limits = reading.limits](RdbInput& in) {
    Hash::Field field = {in.ReadString(), in.ReadString()};
    const auto deadline = in.Read<int64_t>();
    if (deadline < kValkeyNoDeadline) in.Fail("a hash field's deadline is out of range");
    if (deadline != kValkeyNoDeadline) {
      field.deadline = FromUnixMilliseconds(std::clamp<int64_t>(deadline, 1, kLatestDeadline));
    }
    AddField(in, hash, field, limits);
  });
}

using FieldNames = HashTemplates::mapped_type;

FieldNames ReadOwnTemplate(const ValueReading& reading) {
  enum class Form : uint64_t { kListpack, kStrings };
  const auto form = static_cast<Form>(reading.in.ReadLength());
  if (form > Form::kStrings) reading.in.Fail("a hash's field names are in an unknown form");
  if (form == Form::kStrings) return std::make_shared<std::vector<std::string>>(ReadFieldNames(reading.in));
  const PackedElements packed(reading.in, reading.type);
  auto names = std::make_shared<std::vector<std::string>>();
  for (const Element name : packed.view()) names->push_back(name.ToString());
  return names;
}

FieldNames FindTemplate(const ValueReading& reading, uint64_t id) {
  const auto found = reading.templates.find(id);
  if (found == reading.templates.end()) reading.in.Fail("a hash refers to a template that has not been defined");
  return found->second;
}

// The listpack begins with a template's ID, which means nothing if the names have come with the value.
void ReadPackedValuesOfTemplate(const ValueReading& reading, Hash& hash) {
  RdbInput& in = reading.in;
  FieldNames names = reading.type == Type::kHashListpackWithOwnTemplate ? ReadOwnTemplate(reading) : nullptr;
  const PackedElements packed(in, reading.type);
  const ListpackView elements = packed.view();
  if (elements.empty()) in.Fail("a hash names no template");
  auto place = elements.begin();
  const Element id = *place++;
  if (names == nullptr) {
    names = FindTemplate(reading, static_cast<uint64_t>(Required(in, id.ToInteger(), "a hash names no template")));
  }
  if (elements.size() != names->size() + 1) in.Fail("a hash does not have one value for each field of its template");
  hash.Reserve(names->size(), reading.limits);
  for (const std::string& name : *names) AddField(in, hash, {name, *place++}, reading.limits);
}

void ReadValuesOfTemplate(const ValueReading& reading, Hash& hash) {
  const FieldNames names = reading.type == Type::kHashWithOwnTemplate ? ReadOwnTemplate(reading)
                                                                      : FindTemplate(reading, reading.in.ReadLength());
  hash.Reserve(names->size(), reading.limits);
  reading.plan.Times(names->size(), [&hash, &limits = reading.limits, names](RdbInput& in) {
    AddField(in, hash, {(*names)[hash.size()], in.ReadString()}, limits);
  });
}

template <typename WriteField>
void WriteFields(const ValueWriting& writing, const Hash& hash, WriteField write) {
  writing.out.WriteLength(hash.size());
  if (hash.is_dict()) return PlanSweep(writing.plan, hash, write);
  hash.ForEach([&](const Hash::Field& field) { write(writing.out, field); });
}

void WritePair(RdbOutput& out, const Hash::Field& field) {
  out.WriteString(field.name);
  out.WriteString(field.value);
}

}  // namespace

std::vector<std::string> ReadFieldNames(RdbInput& in) {
  std::vector<std::string> names;
  for (uint64_t left = in.ReadLength(); left > 0; --left) names.emplace_back(in.ReadString());
  return names;
}

void WriteValue(const ValueWriting& writing, const Hash& hash) {
  if (const auto pairs = hash.packed()) return writing.WriteAsBlob(Type::kHashListpack, *pairs);
  if (!hash.has_deadlines() || (writing.version.extras() & kFieldDeadlines) == 0) {
    writing.Begin(Type::kHash);
    WriteFields(writing, hash, [](RdbOutput& out, const Hash::Field& field) { WritePair(out, field); });
  } else if (writing.version.is_valkey()) {
    writing.Begin(Type::kValkeyHashWithDeadlines);
    WriteFields(writing, hash, [](RdbOutput& out, const Hash::Field& field) {
      WritePair(out, field);
      out.Write(field.deadline == kNever ? kValkeyNoDeadline : static_cast<int64_t>(EncodeDeadline(field.deadline)));
    });
  } else {
    const uint64_t origin = EncodeDeadline(hash.next_due());
    writing.Begin(Type::kHashWithDeadlines).Write(origin);
    WriteFields(writing, hash, [origin](RdbOutput& out, const Hash::Field& field) {
      out.WriteLength(field.deadline == kNever ? 0 : EncodeDeadline(field.deadline) - origin + 1);
      WritePair(out, field);
    });
  }
}

void ReadValue(const ValueReading& reading, Hash& hash) {
  if (reading.version.is_valkey() && reading.type == Type::kValkeyHashWithDeadlines)
    return ReadValkeyFields(reading, hash);
  switch (reading.type) {
    case Type::kHashListpackWithOwnTemplate:
    case Type::kHashListpackOfTemplate:
      return ReadPackedValuesOfTemplate(reading, hash);
    case Type::kHashWithOwnTemplate:
    case Type::kHashOfTemplate:
      return ReadValuesOfTemplate(reading, hash);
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
