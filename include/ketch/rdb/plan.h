#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <utility>

namespace ketch {

// What is left to do of reading or writing a value, as small steps, so that the work can pause after any of them.
//
// Steps run in the order in which they were added, except that those added by a running step come next, like the body
// of a loop. A step that throws stays at the front, so one that only reads before it throws can be tried again.
template <typename Stream>
class Plan {
 public:
  Plan() = default;
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  bool done() const { return loops_.empty(); }

  // `step` runs until it returns true.
  void Until(std::function<bool(Stream&)> step) { loops_.insert(running_, std::move(step)); }

  template <typename Step>
  void Times(uint64_t count, Step step) {
    if (count == 0) return;
    Until([count, step = std::move(step)](Stream& stream) mutable {
      step(stream);
      return --count == 0;
    });
  }

  template <typename Step>
  void Then(Step step) {
    Times(1, std::move(step));
  }

  // Requires !done().
  void RunStep(Stream& stream) {
    running_ = loops_.begin();
    if ((*running_)(stream)) loops_.erase(running_);
    running_ = loops_.end();
  }

  void Finish(Stream& stream) {
    while (!done()) RunStep(stream);
  }

  void Abandon() {
    loops_.clear();
    running_ = loops_.end();
  }

 private:
  using Loops = std::list<std::function<bool(Stream&)>>;

  Loops loops_;
  typename Loops::iterator running_ = loops_.end();
};

}  // namespace ketch
