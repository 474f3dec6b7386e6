#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ketch/config/settings.h"
#include "ketch/rdb/rdb_values.h"

// What DUMP gives and RESTORE takes: RDB bytes, then their version in two bytes, then the CRC64 of both.
namespace ketch {

std::string SealPayload(const RdbOutput& body, rdb::Version version, bool compress);

struct Payload {
  std::string_view body;
  rdb::Version version;  // Which also tells the dialect.
  bool checksummed = true;
};

// Nothing if the version is too new or the checksum wrong. A checksum of zero means that there is none.
std::optional<Payload> UnsealPayload(std::string_view sealed, VersionCheck check = VersionCheck::kStrict);

// In the oldest version that does for a server that reads up to `newest`, or else in exactly `version`. Extras that it
// has no room for are left out.
std::string DumpValue(const Entry& entry, bool compress, rdb::Version newest = rdb::kNewestVersion);
std::string DumpValueIn(const Entry& entry, bool compress, rdb::Version version);

// Throws Damage unless the body is exactly one sound value, and Unsupported, with the kind of the value as the reason,
// if that is one that Ketch cannot hold. A module's metadata before the value is passed over.
OwnedEntry RestoreValue(const Payload& payload, std::string_view key, Deadline deadline, const EncodingLimits& limits);

}  // namespace ketch
