#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <vector>

#include "ketch/base/clock.h"
#include "ketch/base/executor.h"

namespace asio {
class io_context;
}

namespace ketch {

// The Asio loop. It runs in turns: all that is ready runs first, and then the end of the turn, which does once what
// would be wasteful for each event, such as writing the AOF and the replies.
class EventLoop final : public Executor {
 public:
  EventLoop();
  ~EventLoop() override;

  // Returns after Stop.
  void Run(Task end_turn);
  void Stop();

  void Post(Task task) override;

  // From inside a handler: handles the sockets and signals that are ready. Posted tasks and the end of the turn wait.
  void PollNested();

  // Whatever handles an event calls this.
  void RequestEndOfTurn() {
    if (!end_requested_) PostEndOfTurn();
  }

  // Makes sure that a turn ends no later than `time`.
  void WakeAt(SteadyTime time);

  void OnSignal(std::initializer_list<int> signals, std::function<void(int)> handle);

  asio::io_context& context();

 private:
  struct Parts;

  void PostEndOfTurn();
  void RunPutOffTasks();
  void AwaitSignal();

  std::unique_ptr<Parts> parts_;
  Task end_turn_;
  std::function<void(int)> handle_signal_;
  bool end_requested_ = false;
  bool nested_ = false;
  std::vector<Task> put_off_;  // By PollNested.
  SteadyTime wake_at_ = SteadyTime::max();
};

}  // namespace ketch
