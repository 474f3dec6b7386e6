#include "ketch/base/executor.h"

#include <pthread.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "ketch/base/memory.h"

namespace ketch {
namespace {

class WorkerThread final : public Worker {
 public:
  explicit WorkerThread(std::string name) : thread_([this, name = std::move(name)] { Run(name); }) {}

  ~WorkerThread() override {
    Post([this] { stopping_ = true; });
    thread_.join();
  }

  void Post(Task task) override {
    {
      const std::lock_guard lock(mutex_);
      tasks_.push_back(std::move(task));
      ++unfinished_;
    }
    posted_.notify_one();
  }

  void Drain() override {
    std::unique_lock lock(mutex_);
    drained_.wait(lock, [this] { return unfinished_ == 0; });
  }

 private:
  void Run(const std::string& name) {
    pthread_setname_np(pthread_self(), name.c_str());
    const CountedThread counted;
    std::unique_lock lock(mutex_);
    while (!stopping_ || !tasks_.empty()) {
      posted_.wait(lock, [this] { return !tasks_.empty(); });
      Task task = std::move(tasks_.front());
      tasks_.pop_front();
      lock.unlock();
      task();
      task = nullptr;  // What the task owns may be large, so it goes before the lock is taken again.
      lock.lock();
      if (--unfinished_ == 0) drained_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable posted_;
  std::condition_variable drained_;
  std::deque<Task> tasks_;
  size_t unfinished_ = 0;
  bool stopping_ = false;  // Only the helper thread touches it.
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Worker> StartWorkerThread(std::string name) { return std::make_unique<WorkerThread>(std::move(name)); }

}  // namespace ketch
