#include "ketch/server/oom_score.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"

namespace ketch {

OomScoreAdjuster::OomScoreAdjuster(Config& config, bool replica) : settings_(config.settings()) {
  ChangeRole(replica);
  config.OnChange({"oom-score-adj", "oom-score-adj-values"}, [this] { Apply(); });
}

void OomScoreAdjuster::ChangeRole(bool replica) {
  replica_ = replica;
  try {
    Apply();
  } catch (const OperatorError&) {  // It is in the log, and no reason to stop.
  }
}

void OomScoreAdjuster::Apply() {
  constexpr const char* kPath = "/proc/self/oom_score_adj";
  constexpr int kHighest = 1000;
  const bool wanted = settings_.oom_score_adj != OomScore::kUntouched;
  if (!wanted && !original_) return;
  if (!original_) std::ifstream(kPath) >> original_.emplace(0);

  const int base = settings_.oom_score_adj == OomScore::kAbsolute ? 0 : *original_;
  const int score =
      std::clamp(base + (wanted ? settings_.oom_score_adj_values[replica_ ? 1 : 0] : 0), -kHighest, kHighest);
  if (!(std::ofstream(kPath) << score << std::flush)) {
    LogWarning("Cannot set oom_score_adj to {}: {}. To lower it takes CAP_SYS_RESOURCE.", score, std::strerror(errno));
    throw OperatorError("Failed to set current oom_score_adj. Check server logs.");
  }
  if (!wanted) original_.reset();
}

}  // namespace ketch
