#include "ketch/net/event_loop.h"

#include <utility>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>

namespace ketch {

struct EventLoop::Parts {
  // Other threads only ever post, so sockets need no locks.
  asio::io_context context{ASIO_CONCURRENCY_HINT_UNSAFE_IO};
  asio::steady_timer timer{context};
  asio::signal_set signals{context};
};

EventLoop::EventLoop() : parts_(std::make_unique<Parts>()) {}
EventLoop::~EventLoop() = default;

asio::io_context& EventLoop::context() { return parts_->context; }

void EventLoop::Run(Task end_turn) {
  end_turn_ = std::move(end_turn);
  RequestEndOfTurn();
  context().run();
}

void EventLoop::Stop() { context().stop(); }

void EventLoop::Post(Task task) {
  asio::post(context(), [this, task = std::move(task)]() mutable {
    if (nested_) return put_off_.push_back(std::move(task));
    RunPutOffTasks();
    task();
    RequestEndOfTurn();
  });
}

void EventLoop::RunPutOffTasks() {
  for (const Task& task : std::exchange(put_off_, {})) task();
}

void EventLoop::PollNested() {
  nested_ = true;
  // Asio stops when its count of work is zero. It counts what a handler has posted only once that handler returns, but
  // discounts it as soon as it has run, which here is earlier. Only Stop may end this loop, so the count is kept up.
  do {
    context().get_executor().on_work_started();
  } while (context().poll_one() != 0);
  nested_ = false;
  RequestEndOfTurn();
}

// Asio queues this behind every event that the last poll found.
void EventLoop::PostEndOfTurn() {
  end_requested_ = true;
  asio::post(context(), [this] {
    end_requested_ = false;
    if (nested_) return;
    RunPutOffTasks();
    end_turn_();
  });
}

void EventLoop::WakeAt(SteadyTime time) {
  if (time >= wake_at_) return;  // Setting the timer is a system call, and waking early does no harm.
  wake_at_ = time;
  parts_->timer.expires_at(time);
  parts_->timer.async_wait([this](asio::error_code error) {
    if (error) return;
    wake_at_ = SteadyTime::max();
    RequestEndOfTurn();
  });
}

void EventLoop::OnSignal(std::initializer_list<int> signals, std::function<void(int)> handle) {
  for (const int signal : signals) parts_->signals.add(signal);
  handle_signal_ = std::move(handle);
  AwaitSignal();
}

void EventLoop::AwaitSignal() {
  parts_->signals.async_wait([this](asio::error_code error, int signal) {
    if (error) return;
    handle_signal_(signal);
    RequestEndOfTurn();
    AwaitSignal();
  });
}

}  // namespace ketch
