#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "ketch/persistence/data_check.h"

namespace ketch {

struct TrialResult {
  std::optional<CheckReport::Fault> fault;  // A torn tail is none.
  uint64_t commands_passed_over = 0;
};

// Loads data files as a server would, to find what checksums cannot: a command that fails, or a function that does not
// compile. It needs as much memory as that server, changes no file, and knows no command that reaches beyond the data.
// `highest_database` is as in a CheckReport. Throws FileError.
TrialResult TryLoading(FileSystem& disk, const std::vector<DataFile>& files, uint64_t highest_database,
                       bool drop_unsupported = false, const OnProgress& on_progress = {});

}  // namespace ketch
