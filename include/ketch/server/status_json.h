#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "ketch/metrics/metrics_server.h"

namespace ketch {

class Engine;

// The engine as the metrics port sees it. Counters are given as they stand, and the browser makes rates of them, so
// nothing is kept or done between two requests.
class StatusJson final : public StatusSource {
 public:
  explicit StatusJson(Engine& engine);

  std::string RenderStatus(std::string_view known_layout) override;
  std::string ClusterHealth() override;

 private:
  Engine& engine_;
  uint64_t resets_ = 0;  // Counters may have passed their old values again by the next request.
};

}  // namespace ketch
