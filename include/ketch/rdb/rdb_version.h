#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ketch/keyspace/extras.h"
#include "ketch/rdb/rdb_format.h"

namespace ketch::rdb {

// A version of the format. Redis and Valkey share those up to 11. Redis went on from 12 and Valkey from 80, and they
// gave the same new type numbers different meanings, so the number also tells the dialect.
class Version {
 public:
  constexpr explicit Version(int number) : number_(number) {}

  // What a file begins with, as "REDIS0012" or "VALKEY080". Nothing if that is no such header.
  static std::optional<Version> FromHeader(std::string_view header);
  std::string Header() const;

  // The oldest version that holds as many of `extras` as a server can take that reads up to `newest`.
  static Version OldestFor(Extras extras, Version newest);

  constexpr int number() const { return number_; }
  constexpr bool is_valkey() const { return number_ >= kFirstOfValkey; }
  bool readable() const;

  // Whether values can have this type. Valkey's type 22 is kValkeyHashWithDeadlines.
  bool Has(Type type) const;

  // The extras that it has room for.
  Extras extras() const;

  bool operator==(const Version&) const = default;

 private:
  static constexpr int kFirstOfValkey = 80;

  int number_;
};

// Each is named after the first release that reads it.
inline constexpr Version kRedis70(10);
inline constexpr Version kRedis72(11);
inline constexpr Version kRedis74(12);
inline constexpr Version kRedis86(13);
inline constexpr Version kRedis88(14);
inline constexpr Version kRedis810(15);
inline constexpr Version kValkey9(80);

inline constexpr Version kUsualVersion = kRedis70;
inline constexpr Version kNewestVersion = kRedis810;

}  // namespace ketch::rdb
