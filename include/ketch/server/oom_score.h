#pragma once

#include <optional>

#include "ketch/config/config.h"

namespace ketch {

// Keeps the kernel's oom_score_adj of this process as the settings and its role ask.
class OomScoreAdjuster {
 public:
  OomScoreAdjuster(Config& config, bool replica);

  void FollowRole(bool replica) {
    if (replica != replica_) [[unlikely]] {
      ChangeRole(replica);
    }
  }

 private:
  void ChangeRole(bool replica);
  void Apply();  // Throws OperatorError.

  const Settings& settings_;
  bool replica_ = false;
  std::optional<int> original_;  // Known while the score is ours.
};

}  // namespace ketch
