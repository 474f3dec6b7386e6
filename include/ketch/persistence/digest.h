#pragma once

#include <string>

#include "ketch/keyspace/keyspace.h"

// Fingerprints that do not depend on encodings, and equal Redis's for the same data, so that two servers of either kind
// can be compared. They cover whether a key or field has a deadline, but neither its time nor a stream's groups.
namespace ketch {

// Forty digits, all zero if there is no data.
std::string DigestOfData(Keyspace& keyspace);
std::string DigestOfValue(const Entry* entry);

}  // namespace ketch
