#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "ketch/keyspace/keyspace.h"

namespace ketch {

// A quick hash of all that a file or a replica must keep of a key: its value in any encoding, the deadlines of the key
// and its fields, and a stream's history, groups and pending entries.
uint64_t FingerprintOf(const Entry& entry);

// By "database/key", for every key in the tables, expired or not.
using Fingerprints = std::map<std::string, uint64_t>;
Fingerprints FingerprintsOf(Keyspace& keyspace);

// The keys in which the two differ.
std::string DescribeDifference(const Fingerprints& ours, const Fingerprints& theirs);

}  // namespace ketch
