#include "ketch/base/executor.h"

#include <thread>
#include <vector>

#include <gmock/gmock.h>

namespace ketch {
namespace {

TEST(WorkerThread, RunsTasksInOrderOnAnotherThread) {
  std::vector<int> order;
  std::thread::id runner = std::this_thread::get_id();
  const auto worker = StartWorkerThread("test");
  for (int i = 0; i < 3; ++i) worker->Post([&order, i] { order.push_back(i); });
  worker->Post([&] { runner = std::this_thread::get_id(); });
  worker->Drain();
  EXPECT_THAT(order, testing::ElementsAre(0, 1, 2));
  EXPECT_NE(runner, std::this_thread::get_id());
}

TEST(WorkerThread, DestructionRunsWhatIsLeftAndWhatThatPosts) {
  int finished = 0;
  auto worker = StartWorkerThread("test");
  for (int i = 0; i < 100; ++i) {
    worker->Post([&finished, &self = *worker] { self.Post([&finished] { ++finished; }); });
  }
  worker.reset();
  EXPECT_EQ(finished, 100);
}

TEST(WorkerThread, DrainWaitsForWhatATaskOwnsToBeDestroyed) {
  const auto owned = std::make_shared<int>();
  const auto worker = StartWorkerThread("test");
  worker->Post([copy = owned] {});
  worker->Drain();
  EXPECT_EQ(owned.use_count(), 1);
}

}  // namespace
}  // namespace ketch
