#pragma once

#include <functional>
#include <memory>
#include <string>

namespace ketch {

using Task = std::function<void()>;

// Runs tasks one at a time, in the order of their posting. Any thread may post. The event loop and each helper thread
// is one of these, so a test can stand in for both and choose how their work interleaves.
class Executor {
 public:
  virtual ~Executor() = default;
  virtual void Post(Task task) = 0;
};

// An executor that its owner can wait for.
class Worker : public Executor {
 public:
  // Returns once every task posted so far has run.
  virtual void Drain() = 0;
};

// Starts a helper thread, which `top` shows under `name`. Destroying the worker runs the tasks that are left.
std::unique_ptr<Worker> StartWorkerThread(std::string name);

}  // namespace ketch
