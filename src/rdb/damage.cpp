#include "ketch/rdb/damage.h"

#include <fmt/core.h>

namespace ketch {

OperatorError Damage::InFile(std::string_view path) const {
  return OperatorError(
      fmt::format("Cannot load '{0}': at offset {1}, {2}. The file is unchanged; examine it with "
                  "'ketch-check {0}', or restore a backup.",
                  path, offset_, what()));
}

OperatorError Unsupported::InFile(std::string_view path) const {
  return OperatorError(
      fmt::format("Cannot load '{}': at offset {}, {}. The file is unchanged; {}.", path, offset(), what(), kAdvice));
}

}  // namespace ketch
