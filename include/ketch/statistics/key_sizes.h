#pragma once

#include "ketch/dispatch/info.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

// INFO keysizes: how many values of each type have a length within each power of two. Keeping the counts would tax
// every write, so they are estimated from a sample, which in a database of up to a thousand keys is all of them.
void WriteKeySizes(Keyspace& keyspace, InfoWriter& out);

}  // namespace ketch
