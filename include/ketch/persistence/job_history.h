#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "ketch/base/clock.h"

namespace ketch {

// What INFO tells of saves or of rewrites, and when to try again after one has failed.
class JobHistory {
 public:
  explicit JobHistory(const Clock& clock) : clock_(clock) {}

  void Begin() {
    began_ = clock_.SteadyNow();
    ++count_;
  }

  void End(bool succeeded, size_t most_held_bytes) {
    last_seconds_ = current_seconds();
    began_.reset();
    last_held_bytes_ = most_held_bytes;
    failures_ = succeeded ? 0 : failures_ + 1;
    // The wait doubles, from a second to about a minute, so that a full disk is not hammered.
    retry_at_ = clock_.SteadyNow() + Seconds((1 << std::min<uint64_t>(failures_, 7)) / 2);
  }

  // Neither a success nor a failure.
  void Cancel() { began_.reset(); }

  bool running() const { return began_.has_value(); }
  bool may_retry() const { return clock_.SteadyNow() >= retry_at_; }

  uint64_t count() const { return count_; }
  uint64_t failures_in_a_row() const { return failures_; }
  const char* status() const { return failures_ == 0 ? "ok" : "err"; }
  size_t last_held_bytes() const { return last_held_bytes_; }

  // These are -1 if there is no such job.
  int64_t last_seconds() const { return last_seconds_; }
  int64_t current_seconds() const {
    return began_ ? std::chrono::floor<Seconds>(clock_.SteadyNow() - *began_).count() : -1;
  }

 private:
  const Clock& clock_;
  std::optional<SteadyTime> began_;
  SteadyTime retry_at_;
  uint64_t count_ = 0;
  uint64_t failures_ = 0;
  int64_t last_seconds_ = -1;
  size_t last_held_bytes_ = 0;
};

}  // namespace ketch
