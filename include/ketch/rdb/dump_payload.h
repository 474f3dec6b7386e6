#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ketch/rdb/rdb_values.h"

// What DUMP gives and RESTORE takes: RDB bytes, then their version in two bytes, then the CRC64 of both.
namespace ketch {

std::string SealPayload(const RdbOutput& body, rdb::Version version, bool compress);

// The RDB bytes, or nothing if the version is too new or the checksum wrong.
std::optional<std::string_view> UnsealPayload(std::string_view payload);

// For a server that reads up to `newest`.
std::string DumpValue(const Entry& entry, bool compress, rdb::Version newest = rdb::kNewestVersion);

// Throws Damage unless `body` is exactly one sound value.
OwnedEntry RestoreValue(std::string_view body, std::string_view key, Deadline deadline, const EncodingLimits& limits);

}  // namespace ketch
