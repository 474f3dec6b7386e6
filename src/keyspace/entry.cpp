#include "ketch/keyspace/entry.h"

#include <algorithm>
#include <memory>

#include "ketch/base/memory.h"
#include "ketch/base/numbers.h"
#include "ketch/keyspace/value_view.h"
#include "ketch/keyspace/visit_type.h"

namespace ketch {
namespace {

// The allocator's finest spacing of size classes. A value may change its size in place within one.
constexpr size_t RoundToClass(size_t size) { return (size + 15) & ~size_t{15}; }

// Calls `visit` with the object of an entry that is not packed.
template <typename Self, typename Visit>
decltype(auto) VisitObject(Self& entry, Visit visit) {
  return VisitType(entry.type(), [&]<typename T>(std::type_identity<T>) { return visit(entry.template object<T>()); });
}

}  // namespace

OwnedEntry Entry::CreateBlank(std::string_view key, ValueType type, bool packed, size_t value_size, Deadline deadline) {
  static_assert(sizeof(Entry) == RoundToClass(kHeaderSize));
  const bool long_key = key.size() >= kLongKey;
  const size_t key_offset = kHeaderSize + (deadline ? sizeof(Time) : 0) + (long_key ? sizeof(uint32_t) : 0);
  auto* const entry = new (Allocate(RoundToClass(ValueOffset(key_offset + key.size(), packed) + value_size))) Entry();
  entry->type_ = static_cast<uint32_t>(type) & 7U;
  entry->packed_ = packed;
  entry->has_deadline_ = deadline.has_value();
  entry->key_size_ = long_key ? kLongKey : static_cast<uint8_t>(key.size());
  entry->value_size_ = static_cast<uint8_t>(value_size);
  if (deadline) entry->OverwriteDeadline(*deadline);
  if (long_key) Store(entry->start() + key_offset - sizeof(uint32_t), static_cast<uint32_t>(key.size()));
  CopyBytes(entry->start() + key_offset, key);
  return OwnedEntry(entry);
}

OwnedEntry Entry::CreatePacked(std::string_view key, ValueType type, std::string_view bytes, Deadline deadline) {
  OwnedEntry entry = CreateBlank(key, type, true, bytes.size(), deadline);
  CopyBytes(entry->value_data(), bytes);
  return entry;
}

OwnedEntry Entry::CreateString(std::string_view key, std::string_view value, Deadline deadline) {
  if (value.size() > kMaxPackedSize) return Create(key, String(value), deadline);
  return CreatePacked(key, ValueType::kString, value, deadline);
}

void Entry::Destroy(Entry* entry) {
  if (!entry->packed_) VisitObject(*entry, [](auto& value) { std::destroy_at(&value); });
  Free(entry);
}

OwnedEntry Entry::MoveTo(std::string_view key, Deadline deadline) {
  OwnedEntry moved = packed_ ? CreatePacked(key, type(), {value_data(), value_size_}, deadline)
                             : VisitObject(*this, [&](auto& value) { return Create(key, std::move(value), deadline); });
  moved->access_ = access_;
  return moved;
}

OwnedEntry Entry::CopyTo(std::string_view key) const {
  if (packed_) return CreatePacked(key, type(), {value_data(), value_size_}, deadline());
  return VisitObject(*this, [&](const auto& value) { return Create(key, value.Clone(), deadline()); });
}

bool Entry::OverwriteString(std::string_view value, Deadline deadline) {
  const bool packable = value.size() <= kMaxPackedSize;
  if (type() != ValueType::kString || lent_ || packed_ != packable || has_deadline_ != deadline.has_value())
    return false;
  if (packed_) {
    char* const data = value_data();
    const auto offset = static_cast<size_t>(data - start());
    if (RoundToClass(offset + value.size()) != RoundToClass(offset + value_size_)) return false;
    CopyBytes(data, value);
    value_size_ = static_cast<uint8_t>(value.size());
  } else {
    object<String>().Assign(value);
  }
  if (deadline) OverwriteDeadline(*deadline);
  return true;
}

Time Entry::KeyExpiry() const {
  const Time last = deadline().value_or(kNever);
  return last == kNever ? kNever : last + Milliseconds(1);
}

Time Entry::EarliestExpiry() const {
  // Even the largest deadline must differ from none, since eviction finds its candidates by their being due some day.
  constexpr Time kLatest = kNever - Milliseconds(2);
  Time last = has_deadline_ ? std::min(*deadline(), kLatest) : kNever;
  if (may_have_timed_fields()) last = std::min(last, object<Hash>().next_due());
  if (type() == ValueType::kStream) last = std::min(last, object<Stream>().next_due());
  return last == kNever ? kNever : last + Milliseconds(1);
}

Extras Entry::ExtrasOfStream() const {
  const auto& stream = object<Stream>();
  return static_cast<Extras>((stream.has_idempotent_ids() ? kIdempotentIds : 0) |
                             (stream.has_released_entries() ? kReleasedEntries : 0));
}

bool Entry::HashHasDeadlines() const { return object<Hash>().has_deadlines(); }

std::string_view Entry::encoding_name() const {
  constexpr size_t kLongestEmbeddedString = 44;
  if (!packed_) return VisitObject(*this, [](const auto& value) { return value.encoding_name(); });
  if (type() != ValueType::kString) return "listpack";
  return ParseInteger(string()) ? "int" : value_size_ <= kLongestEmbeddedString ? "embstr" : "raw";
}

size_t Entry::MemoryUsage(size_t samples) const {
  return AllocationSize(this) +
         (packed_ ? 0 : VisitObject(*this, [&](const auto& value) { return value.MemoryUsage(samples); }));
}

const DictCore* Entry::MemberDict() const {
  if (packed_) return nullptr;
  return VisitObject(*this, [](const auto& value) -> const DictCore* {
    if constexpr (requires { value.dict(); }) return value.dict();
    return nullptr;
  });
}

size_t Entry::ObjectAllocationCount() const {
  return VisitObject(*this, [](const auto& value) { return value.AllocationCount(); });
}

}  // namespace ketch
