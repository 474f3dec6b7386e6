#pragma once

#include <optional>

namespace ketch {

struct ShutdownOptions {
  std::optional<bool> save;  // By default, if there are save points.
  bool now = false;          // Without waiting for replicas.
  bool force = false;        // Even if the data cannot be saved.
};

}  // namespace ketch
