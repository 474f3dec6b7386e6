#include "ketch/rdb/rdb_values.h"

#include <string>
#include <variant>

#include <fmt/core.h>

#include "foreign_records.h"
#include "ketch/keyspace/value_view.h"
#include "ketch/keyspace/visit_type.h"
#include "ketch/rdb/legacy_encodings.h"
#include "rdb_types.h"

namespace ketch {
namespace {

using rdb::Type;

// Keys and strings keep their sizes in 32 bits.
constexpr size_t kLongestString = UINT32_MAX;

std::optional<ValueType> ValueTypeOf(Type type) {
  switch (type) {
    case Type::kString:
      return ValueType::kString;
    case Type::kList:
    case Type::kListZiplist:
    case Type::kListOfZiplists:
    case Type::kListOfListpacks:
      return ValueType::kList;
    case Type::kSet:
    case Type::kSetIntset:
    case Type::kSetListpack:
      return ValueType::kSet;
    case Type::kSortedSetWithTextScores:
    case Type::kSortedSet:
    case Type::kSortedSetZiplist:
    case Type::kSortedSetListpack:
      return ValueType::kSortedSet;
    case Type::kHash:
    case Type::kHashZipmap:
    case Type::kHashZiplist:
    case Type::kHashListpack:
    case Type::kPrereleaseHashWithDeadlines:
    case Type::kPrereleaseHashListpackWithDeadlines:
    case Type::kHashWithDeadlines:
    case Type::kHashListpackWithDeadlines:
    case Type::kHashListpackWithOwnTemplate:
    case Type::kHashListpackOfTemplate:
    case Type::kHashWithOwnTemplate:
    case Type::kHashOfTemplate:
      return ValueType::kHash;
    case Type::kStream:
    case Type::kStreamWithCounters:
    case Type::kStreamWithActiveTimes:
    case Type::kStreamWithIdempotentIds:
    case Type::kStreamWithReleasedEntries:
      return ValueType::kStream;
    default:
      return std::nullopt;
  }
}

}  // namespace

void WriteBlob(RdbOutput& out, WritePlan& plan, std::string_view bytes) {
  constexpr size_t kLargestAtOnce = size_t{2} << 20;
  constexpr size_t kBytesPerStep = size_t{64} << 10;
  if (bytes.size() <= kLargestAtOnce) return out.WriteString(bytes);
  out.WriteLength(bytes.size());
  plan.Until([bytes](RdbOutput& out) mutable {
    const std::string_view part = bytes.substr(0, kBytesPerStep);
    out.WriteBytes(part);
    bytes.remove_prefix(part.size());
    return bytes.empty();
  });
}

void ValueWriting::WriteAsBlob(Type type, std::string_view bytes) const { WriteBlob(Begin(type), plan, bytes); }

void WriteEntry(RdbOutput& out, WritePlan& plan, const Entry& entry, std::optional<std::string_view> key,
                rdb::Version version) {
  const ValueWriting writing = {out, plan, key, version};
  VisitType(entry.type(), [&]<typename T>(std::type_identity<T>) {
    if constexpr (std::same_as<T, String>) {
      writing.WriteAsBlob(Type::kString, entry.string());
    } else {
      WriteValue(writing, *ViewOf<T>(&entry));
    }
  });
}

PackedElements::PackedElements(RdbInput& in, Type type) {
  const std::string_view bytes = in.ReadString();
  if (type == Type::kHashZipmap) {
    converted_ = Required(in, ConvertZipmap(bytes), "a zipmap is malformed");
  } else if (type == Type::kListZiplist || type == Type::kListOfZiplists || type == Type::kSortedSetZiplist ||
             type == Type::kHashZiplist) {
    converted_ = Required(in, ConvertZiplist(bytes), "a ziplist is malformed");
  } else {
    view_ = Required(in, ListpackView::Validate(bytes), "a listpack is malformed");
    return;
  }
  view_ = converted_.view();
}

struct ValueReader::Partial {
  std::string key;
  std::variant<List, Set, SortedSet, Hash, Stream> value;
};

ValueReader::ValueReader(const EncodingLimits& limits) : limits_(limits), partial_(std::make_unique<Partial>()) {}
ValueReader::~ValueReader() = default;

Type ValueReader::CheckType(const RdbInput& in, uint8_t byte) const {
  const auto type = static_cast<Type>(byte);
  if (type == Type::kPrereleaseModule) in.Fail("a module's value is in the format of a release candidate of Redis 4.0");
  if (!ValueTypeOf(type) && !IsForeign(type)) in.Fail(fmt::format("a record is of the unknown type {}", byte));
  // Up to there the two dialects agree, so a header that understates its version does no harm.
  if (type > Type::kStreamWithActiveTimes && !version_.Has(type)) {
    in.Fail(fmt::format("a value is of the type {}, which the format {} does not have", byte, version_.Header()));
  }
  return type;
}

void ValueReader::ReadHashTemplate(RdbInput& in) {
  const uint64_t id = in.ReadLength();
  auto names = std::make_shared<const std::vector<std::string>>(ReadFieldNames(in));
  if (!templates_.emplace(id, std::move(names)).second) in.Fail("a hash template occurs twice");
}

void ValueReader::Begin(RdbInput& in, Type type, std::string_view key, Deadline deadline) {
  if (key.size() > kLongestString) in.Fail("a key is longer than 4 GiB");
  VisitType(*ValueTypeOf(type), [&]<typename T>(std::type_identity<T>) {
    if constexpr (std::same_as<T, String>) {
      const std::string_view value = in.ReadString();
      if (value.size() > kLongestString) in.Fail("a string is longer than 4 GiB");
      entry_ = Entry::CreateString(key, value, deadline);
    } else {
      BeginCollection<T>(in, type, key, deadline);
    }
  });
}

template <typename T>
void ValueReader::BeginCollection(RdbInput& in, Type type, std::string_view key, Deadline deadline) {
  T& value = partial_->value.emplace<T>();
  ReadValue({in, plan_, type, limits_, version_, templates_}, value);
  const auto finish = [this, &value, deadline](std::string_view name) {
    if (kMayBeEmpty<T> || !value.empty()) entry_ = Entry::Create(name, std::move(value), deadline);
  };
  if (plan_.done()) return finish(key);
  partial_->key = key;
  plan_.Then([this, finish](RdbInput&) { finish(partial_->key); });
}

}  // namespace ketch
