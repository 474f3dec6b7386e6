#pragma once

#include <deque>
#include <utility>

#include "ketch/base/executor.h"

namespace ketch {

// Stands in for the loop or a helper thread, and runs its tasks when the test says so.
class ManualExecutor final : public Worker {
 public:
  void Post(Task task) override { tasks_.push_back(std::move(task)); }

  void Drain() override {
    while (RunOne()) {
    }
  }

  bool RunOne() {
    if (tasks_.empty()) return false;
    const Task task = std::move(tasks_.front());
    tasks_.pop_front();
    task();
    return true;
  }

  size_t pending() const { return tasks_.size(); }

 private:
  std::deque<Task> tasks_;
};

}  // namespace ketch
