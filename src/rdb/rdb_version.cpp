#include "ketch/rdb/rdb_version.h"

#include <fmt/core.h>

#include "ketch/base/numbers.h"

namespace ketch::rdb {

std::optional<Version> Version::FromHeader(std::string_view header) {
  const bool valkey = header.starts_with(kValkeyMagic);
  if (header.size() != kHeaderSize || (!valkey && !header.starts_with(kMagic))) return std::nullopt;
  const Version version(
      static_cast<int>(ParseUnsigned(header.substr((valkey ? kValkeyMagic : kMagic).size())).value_or(0)));
  return version.number_ > 0 && version.is_valkey() == valkey ? std::optional(version) : std::nullopt;
}

std::string Version::Header() const {
  return is_valkey() ? fmt::format("{}{:03}", kValkeyMagic, number_) : fmt::format("{}{:04}", kMagic, number_);
}

Version Version::OldestFor(Extras extras, Version newest) {
  const Extras kept = extras & newest.extras();
  if (kept == 0) return kUsualVersion;
  if (newest.is_valkey()) return kValkey9;
  return (kept & kReleasedEntries) != 0 ? kRedis88 : (kept & kIdempotentIds) != 0 ? kRedis86 : kRedis74;
}

bool Version::readable() const { return number_ <= kNewestVersion.number_ || *this == kValkey9; }

bool Version::Has(Type type) const {
  if (is_valkey()) return type <= Type::kValkeyHashWithDeadlines;
  const Version first = type <= Type::kStreamWithCounters          ? Version(0)
                        : type <= Type::kStreamWithActiveTimes     ? kRedis72
                        : type <= Type::kHashListpackWithDeadlines ? kRedis74
                        : type <= Type::kStreamWithIdempotentIds   ? kRedis86
                        : type <= Type::kArray                     ? kRedis88
                                                                   : kRedis810;
  return number_ >= first.number_;
}

Extras Version::extras() const {
  Extras held = 0;
  if (is_valkey() || Has(Type::kHashWithDeadlines)) held |= kFieldDeadlines;
  if (Has(Type::kStreamWithIdempotentIds)) held |= kIdempotentIds;
  if (Has(Type::kStreamWithReleasedEntries)) held |= kReleasedEntries;
  return held;
}

}  // namespace ketch::rdb
