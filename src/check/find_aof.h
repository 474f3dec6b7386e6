#pragma once

#include <optional>
#include <string>

#include "ketch/aof/aof_folder.h"

namespace ketch::check {

// The AOF that a folder holds, or that a file is a part of: a file that an AOF's name begins cannot be judged or cut
// alone. Throws OperatorError for a folder that does not hold just one.
std::optional<AofLocation> FindAof(const std::string& path);

}  // namespace ketch::check
