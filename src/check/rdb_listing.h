#pragma once

#include "console.h"
#include "ketch/persistence/data_check.h"

namespace ketch::check {

// Checks one file that begins with RDB data, and prints what redis-check-rdb does about that data. Commands that follow
// it are checked up to `until`, and only reported to the caller. Throws FileError.
CheckReport CheckListingRdb(FileSystem& disk, const DataFile& file, Console& console, Time until = kNever);

}  // namespace ketch::check
