#include <deque>
#include <string>
#include <utility>
#include <vector>

#include "ketch/persistence/persistence.h"
#include "ketch/server/engine.h"
#include "support/fake_file_system.h"
#include "support/test_server.h"

namespace ketch {
namespace {

// How much is evicted or expired, and when. It has no record of the feed, which would grow in the same heap.
class Eviction : public testing::Test {
 protected:
  Eviction() {
    Run("CONFIG", "SET", "maxmemory-policy", "allkeys-lru", "save", "", "slowlog-max-len", 0, "latency-tracking", "no");
  }

  template <typename... Word>
  Reply Run(const Word&... words) {
    return client_.Run(words...);
  }

  static std::string NameOf(int number, size_t size = 10) {
    return std::to_string(number).append(size, 'k').substr(0, size);
  }

  void Fill(int keys, size_t value_size, size_t name_size = 10) {
    for (int i = 0; i < keys; ++i) Run("SET", NameOf(next_key_++, name_size), std::string(value_size, 'v'));
  }

  size_t CountedMemory() { return UsedMemory() - server_.engine().UncountedMemory(); }

  // Sets maxmemory so far above what counts now, or below it.
  void LeaveRoom(int64_t bytes) {
    Run("CONFIG", "SET", "maxmemory", "100gb");
    limit_ = static_cast<size_t>(static_cast<int64_t>(CountedMemory()) + bytes);
    Run("CONFIG", "SET", "maxmemory", limit_);
  }

  Keyspace& keyspace() { return server_.engine().keyspace(); }
  uint64_t evicted() { return keyspace().stats().evicted_keys; }

  FakeClock clock_;
  FakeFileSystem files_;
  TestServer server_{clock_, files_};
  TestClient client_{server_};
  int next_key_ = 0;
  size_t limit_ = 0;
};

TEST_F(Eviction, RoomForParsingALongRequestIsNoReason) {
  Fill(1000, 100);
  LeaveRoom(200'000);
  std::vector<std::string> words(60'000, "k");
  words.front() = "EXISTS";
  client_.RunWords(std::exchange(words, {}));
  Fill(1, 100);
  EXPECT_EQ(evicted(), 0U);
}

TEST_F(Eviction, InvalidationsDoNotFeedIt) {
  Fill(300, 1, 1000);
  std::deque<TestClient> caches;
  for (int i = 0; i < 10; ++i) {
    TestClient& cache = caches.emplace_back(server_);
    cache.Run("HELLO", 3);
    i < 7 ? cache.Run("CLIENT", "TRACKING", "ON") : cache.Run("CLIENT", "TRACKING", "ON", "BCAST");
    for (int key = 0; key < 300; ++key) cache.Run("GET", NameOf(key, 1000));
    cache.Stall();
  }
  LeaveRoom(-40'000);
  Run("PING");
  EXPECT_THAT(evicted(), testing::AllOf(testing::Gt(5U), testing::Lt(60U)));
}

TEST_F(Eviction, NotificationsAndMonitorsThatNobodyReadsDoNotFeedIt) {
  Run("CONFIG", "SET", "notify-keyspace-events", "KEA");
  Fill(300, 1, 1000);
  TestClient subscriber(server_);
  TestClient monitor(server_);
  subscriber.Run("PSUBSCRIBE", "*");
  monitor.Run("MONITOR");
  subscriber.Stall();
  monitor.Stall();
  LeaveRoom(0);
  Fill(40, 1, 1000);
  EXPECT_THAT(evicted(), testing::AllOf(testing::Gt(20U), testing::Lt(60U)));
}

TEST_F(Eviction, DeletionsOnTheirWayToTheAofDoNotFeedIt) {
  Fill(300, 1, 1000);
  Run("CONFIG", "SET", "appendonly", "yes");
  clock_.Advance(Seconds(1));
  Run("SET", "first", 1);
  LeaveRoom(100'000);
  server_.Hold("ketch-aof");  // The fake disk is in the same heap.
  client_.Send(TestClient::Encode({"CONFIG", "SET", "maxmemory", std::to_string(limit_ - 140'000)}) + "PING\r\n");
  server_.Settle();
  TestClient(server_).Run("PING");
  EXPECT_THAT(evicted(), testing::AllOf(testing::Gt(20U), testing::Lt(60U)));
}

TEST_F(Eviction, SpareRoomInBuffersIsNoReasonForIt) {
  Fill(100, 10'000);
  Run("SETRANGE", "large", 200'000, "x");
  std::deque<TestClient> readers;
  for (int i = 0; i < 10; ++i) readers.emplace_back(server_);
  LeaveRoom(100'000);
  for (TestClient& reader : readers) {
    reader.Stall();
    reader.Send("GET large\r\n");
    reader.client().output.Consume(199'000);  // The socket has taken nearly all of it.
    reader.Send("PING\r\n");
  }
  EXPECT_EQ(evicted(), 0U);
}

TEST_F(Eviction, LuaHeapIsNoReasonForIt) {
  Fill(100, 10'000);
  Run("EVAL", "return 1", 0);
  LeaveRoom(200'000);
  Run("EVAL", "return #string.rep('x', 900000)", 0);
  Run("PING");
  EXPECT_EQ(evicted(), 0U);
}

TEST_F(Eviction, TableThatASnapshotKeepsAfterAFlushIsNoReasonForIt) {
  Fill(200, 10'000);
  Run("CONFIG", "SET", "maxmemory", UsedMemory() + 500'000);
  client_.Send("BGSAVE\r\nFLUSHDB\r\n");
  ASSERT_TRUE(server_.engine().persistence().snapshots().busy());
  for (int i = 0; i < 100; ++i) client_.Send(TestClient::Encode({"SET", NameOf(i), std::string(10'000, 'v')}));
  EXPECT_EQ(evicted(), 0U);
}

TEST_F(Eviction, TableWaitsForRoomToGrow) {
  constexpr int kBuckets = 8192;
  const auto buckets = [&] { return keyspace().database(0).table().bucket_count(); };
  Fill(kBuckets - 10, 16);
  LeaveRoom(20'000);
  Fill(1000, 16);
  EXPECT_EQ(buckets(), kBuckets);
  EXPECT_LT(evicted(), 1000U);

  LeaveRoom(1'000'000);
  Fill(1, 16);
  EXPECT_EQ(buckets(), 2 * kBuckets);
}

TEST_F(Eviction, TableInsideAValueWaitsToo) {
  constexpr int kBuckets = 8192;
  const auto buckets = [&] { return keyspace().database(0).Inspect(Key("set"))->MemberDict()->bucket_count(); };
  for (int i = 0; i < kBuckets - 10; ++i) Run("SADD", "set", NameOf(i));
  LeaveRoom(20'000);
  for (int i = 0; i < 100; ++i) Run("SADD", "set", NameOf(kBuckets + i));
  ASSERT_EQ(evicted(), 0U);
  EXPECT_EQ(buckets(), kBuckets);

  LeaveRoom(1'000'000);
  Run("SADD", "set", "one more");
  EXPECT_EQ(buckets(), 2 * kBuckets);
}

TEST_F(Eviction, TableGrowsAllTheSameOnceItsChainsAreLong) {
  Fill(60, 10'000);
  LeaveRoom(0);
  clock_.Advance(Seconds(10));
  Fill(3000, 1);
  const KeyTable& table = keyspace().database(0).table();
  EXPECT_GT(table.size(), 2000U);
  EXPECT_LE(table.size(), 3 * table.bucket_count());
}

TEST_F(Eviction, KeyWithTheLargestDeadlineIsACandidateLikeAnyOther) {
  Run("CONFIG", "SET", "maxmemory-policy", "volatile-lru");
  Run("SET", "last", 1, "PXAT", INT64_MAX);
  Run("SET", "all but last", 1, "PXAT", INT64_MAX - 1);
  EXPECT_THAT(Run("PEXPIRETIME", "last"), IsInteger(INT64_MAX));
  clock_.SimulateWork(Microseconds(100));
  Run("CONFIG", "SET", "maxmemory", 1);
  EXPECT_THAT(Run("SET", "k", 1), IsError("OOM"));
  EXPECT_EQ(evicted(), 2U);
}

TEST_F(Eviction, WritersCannotOutrunIt) {
  constexpr size_t kLarge = 20'000;
  Fill(6000, 100);
  LeaveRoom(0);
  clock_.Advance(Seconds(10));
  clock_.SimulateWork(Microseconds(500));
  for (int turn = 0; turn < 4; ++turn) {
    for (int i = 0; i < 6; ++i) client_.Send(TestClient::Encode({"SETRANGE", NameOf(next_key_++), "19999", "x"}));
    server_.EndTurn();
    ASSERT_LT(CountedMemory(), limit_ + 3 * kLarge) << turn;
  }
}

TEST_F(Eviction, TenacitySaysHowMuchOfABacklogOneCommandTakesOn) {
  Fill(4000, 100);
  clock_.SimulateWork(Microseconds(250));
  const auto evicted_by_one_command = [&](int tenacity) {
    Run("CONFIG", "SET", "maxmemory", 0, "maxmemory-eviction-tenacity", tenacity);
    const uint64_t before = evicted();
    client_.Send("CONFIG SET maxmemory 1\r\nPING\r\nCONFIG SET maxmemory 0\r\n");
    return evicted() - before;
  };
  const uint64_t least = evicted_by_one_command(0);
  const uint64_t usual = evicted_by_one_command(10);
  const uint64_t more = evicted_by_one_command(20);
  EXPECT_TRUE(0 < least && least < usual && usual < more && more < 1000) << least << ' ' << usual << ' ' << more;
  evicted_by_one_command(100);
  EXPECT_EQ(keyspace().KeyCount(), 0U);
}

using ExpiryPace = Eviction;

TEST_F(ExpiryPace, WritersOfKeysCannotOutrunIt) {
  clock_.SimulateWork(Microseconds(250));
  for (int turn = 0; turn < 10; ++turn) {
    for (int i = 0; i < 500; ++i) client_.Send(TestClient::Encode({"SET", NameOf(next_key_++), "v", "PX", "1"}));
    clock_.Advance(Milliseconds(2));
    server_.EndTurn();
    ASSERT_LE(keyspace().KeyCount(), 500U) << turn;
  }
}

TEST_F(ExpiryPace, WritersOfFieldsCannotOutrunIt) {
  clock_.SimulateWork(Microseconds(250));
  for (int turn = 0; turn < 10; ++turn) {
    for (int i = 0; i < 500; ++i) client_.Send("HSETEX " + NameOf(next_key_++) + " PX 1 FIELDS 1 f v\r\n");
    clock_.Advance(Milliseconds(2));
    server_.EndTurn();
    ASSERT_LE(keyspace().KeyCount(), 500U) << turn;
  }
}

TEST_F(ExpiryPace, BacklogGetsShortSlicesUnlessTurnsAreLong) {
  for (int i = 0; i < 3000; ++i) Run("SET", NameOf(i), "v", "PX", 1);
  clock_.SimulateWork(Microseconds(250));
  const auto removed_after = [&](Milliseconds turn) {
    const size_t before = keyspace().KeyCount();
    clock_.Advance(turn);
    server_.EndTurn();
    return before - keyspace().KeyCount();
  };
  EXPECT_LT(removed_after(Milliseconds(100)), 50U);
  EXPECT_LT(removed_after(Milliseconds(0)), 50U);
  EXPECT_GT(removed_after(Milliseconds(40)), 300U);
}

}  // namespace
}  // namespace ketch
