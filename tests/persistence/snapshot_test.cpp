
#include <gmock/gmock.h>

#include "ketch/persistence/persistence.h"
#include "ketch/server/engine.h"
#include "persistence/restart.h"

namespace ketch {
namespace {

using Line = std::vector<std::string>;

class Snapshot : public RestartTest {
 protected:
  Snapshot() { client_.Run("CONFIG", "SET", "rdbcompression", "no", "save", ""); }

  SnapshotProducer& producer() { return server_.engine().persistence().snapshots(); }

  // From here on, each slice of the snapshot takes one step.
  void StartSlowly() {
    clock_.SimulateWork(Milliseconds(1));
    client_.Send("BGSAVE\r\n");
    server_.EndTurn();
  }

  void Finish() {
    while (producer().busy()) server_.Settle();
    while (!client_.Read().raw.empty()) {
    }
  }

  void ExpectSaved(const Contents& expected, Time time = FakeClock::kStart) {
    Contents saved = Restart(disk_.AfterKill(), {}, time);
    for (const auto& [key, value] : expected) EXPECT_TRUE(saved[key] == value) << key << " differs";
    EXPECT_EQ(saved.size(), expected.size());
  }

  // Keys are named after their type. A large value has too many bytes to be saved at once, in few elements.
  void Fill(const std::string& suffix, int elements, size_t element_size) {
    std::string commands =
        TestClient::Encode({"SET", "string" + suffix, std::string(8 * elements * element_size, 's')});
    for (int i = 0; i < elements; ++i) {
      const std::string name = std::to_string(i);
      const std::string text = name + std::string(element_size, 'x');
      for (const Line& request : {Line{"HSET", "hash" + suffix, name, text},
                                  {"SADD", "set" + suffix, text},
                                  {"RPUSH", "list" + suffix, text},
                                  {"ZADD", "zset" + suffix, name, text},
                                  {"XADD", "stream" + suffix, "*", "f", text}}) {
        commands += TestClient::Encode(request);
      }
    }
    client_.Send(commands + "XGROUP CREATE stream" + suffix + " g 0\r\nHPEXPIRE hash" + suffix + " 300 FIELDS 1 0\r\n");
    server_.Settle();
    Finish();
  }

  std::string RandomKey(const std::string& type) {
    return type + (OneIn(2) ? "-large" : std::to_string(random_.Below(4)));
  }
  std::string AnyKey() {
    const char* const types[] = {"string", "hash", "set", "list", "zset", "stream"};
    return OneIn(2) ? RandomKey(types[random_.Below(6)]) : "key" + std::to_string(random_.Below(200));
  }

  Line RandomWrite() {
    const std::string number = std::to_string(random_.Below(100));
    const std::string database = std::to_string(random_.Below(3));
    if (OneIn(150)) return {OneIn(2) ? "FLUSHALL" : "FLUSHDB", OneIn(2) ? "ASYNC" : "SYNC"};
    if (OneIn(10)) {
      Line many = {OneIn(2) ? "MSET" : "DEL"};
      for (int i = 0, first = static_cast<int>(random_.Below(400)); i < 200; ++i)
        many.push_back("key" + std::to_string(first + i));
      return many;
    }
    const Line writes[] = {
        {"SET", AnyKey(), number},
        {"SET", AnyKey(), std::string(300, 'n')},
        {"APPEND", RandomKey("string"), number},
        {"HSET", RandomKey("hash"), number, "new"},
        {"HDEL", RandomKey("hash"), number},
        {"HGET", RandomKey("hash"), number},
        {"SPOP", RandomKey("set")},
        {"LPOP", RandomKey("list")},
        {"ZPOPMAX", RandomKey("zset")},
        {"XADD", RandomKey("stream"), "MAXLEN", "2", "*", "f", number},
        {"XREADGROUP", "GROUP", "g", "c", "COUNT", "1", "STREAMS", RandomKey("stream"), ">"},
        {"DEL", AnyKey()},
        {"UNLINK", AnyKey()},
        {"PEXPIRE", AnyKey(), number},
        {"PERSIST", AnyKey()},
        {"RENAME", AnyKey(), AnyKey()},
        {"COPY", AnyKey(), AnyKey(), "REPLACE"},
        {"MOVE", AnyKey(), database},
        {"SWAPDB", "0", database},
        {"SELECT", database},
        {"MULTI"},
        {"EXEC"},
        {"EXEC"},
    };
    return writes[random_.Below(std::size(writes))];
  }

  TestServer server_{clock_, disk_};
  TestClient client_{server_};
};

TEST_F(Snapshot, HoldsItsFirstInstantWhateverIsWrittenMeanwhile) {
  for (int round = 0; round < 4; ++round) {
    SCOPED_TRACE(round);
    clock_.SimulateWork({});
    Fill("-large", 70, 4500);
    for (int i = 0; i < 4; ++i) Fill(std::to_string(i), 3, 5);
    for (int i = 0; i < 130; ++i) client_.Run("SET", "key" + std::to_string(i), i, "PX", 1 + random_.Below(2000));
    client_.Run("SWAPDB", 0, random_.Below(3));
    const Contents first_instant = server_.Contents();
    const Time time = clock_.Now();

    TestClient user(server_);
    // No gate stops this one, just as none sees the keys that a script has not declared.
    Client unannounced(server_.engine().dispatcher().clients(), nullptr, Client::Role::kReplay);
    StartSlowly();
    while (producer().busy()) {
      const std::string write = TestClient::Encode(RandomWrite());
      OneIn(3) ? server_.engine().dispatcher().Receive(unannounced, write) : user.Send(write);
      clock_.Advance(Milliseconds(random_.Below(10)));
      server_.EndTurn();
      if (OneIn(2)) server_.loop().RunOne();
      server_.worker(OneIn(2) ? "ketch-snapshot" : "ketch-free").RunOne();
    }
    Finish();
    ExpectSaved(first_instant, time);
    if (OneIn(2)) client_.Run("FLUSHALL");
  }
}

TEST_F(Snapshot, OnlyThoseWhoChangeALargeValueWaitForIt) {
  Fill("", 70, 4500);
  const Contents first_instant = server_.Contents();
  TestClient writer(server_);
  TestClient reader(server_);
  StartSlowly();
  writer.Send("HSET hash 1 new\r\n");
  reader.Send("HSTRLEN hash 1\r\nDEL set\r\nSET small 1\r\n");
  server_.EndTurn();
  EXPECT_THAT(writer.Read(), IsSilence());
  EXPECT_THAT(reader.Read(), IsInteger(4501));
  EXPECT_THAT(reader.Read(), IsInteger(1));
  EXPECT_THAT(reader.Read(), IsOk());
  EXPECT_EQ(producer().progress().keys_saved, 0) << "Nothing was saved on the spot.";
  Finish();
  EXPECT_THAT(writer.Read(), IsInteger(0));
  ExpectSaved(first_instant);
}

TEST_F(Snapshot, SlowSinkHoldsBackTheWalkAndThenTheWriters) {
  struct StalledSink final : ByteSink {
    explicit StalledSink(const size_t& queued) : queued(queued) {}
    void Write(std::string_view /*bytes*/) override {}
    void Finish() override {}
    size_t backlog() const override { return queued; }
    const size_t& queued;
  };
  client_.Run("MSET", "a", 1, "b", 2);
  size_t queued = size_t{10} << 20;
  std::string outcome = "unfinished";
  producer().Start(
      {.sink = std::make_unique<StalledSink>(queued), .done = [&](const std::string& error) { outcome = error; }});
  EXPECT_THAT(client_.Run("INCR", "a"), IsInteger(2));
  queued *= 10;
  EXPECT_THAT(client_.Run("INCR", "a"), IsInteger(3));
  EXPECT_THAT(client_.Run("INCR", "b"), IsSilence());
  EXPECT_EQ(outcome, "unfinished");

  queued = 0;
  producer().Resume();
  server_.Settle();
  EXPECT_THAT(client_.Read(), IsInteger(3));
  EXPECT_EQ(outcome, "");
}

TEST_F(Snapshot, OneThatFailsOrIsCancelledLeavesTheNextWhole) {
  Fill("", 70, 4500);
  StartSlowly();
  for (int step = 0; step < 4; ++step) server_.loop().RunOne();
  producer().Cancel();
  Finish();
  disk_.free_space = 1000;
  StartSlowly();
  Finish();
  EXPECT_THAT(disk_.Files(), testing::IsEmpty());

  disk_.free_space = SIZE_MAX;
  EXPECT_THAT(client_.Run("SAVE"), IsOk());
  ExpectSaved(server_.Contents());
}

TEST_F(Snapshot, IsOfVersionTenUnlessAFieldHasADeadline) {
  const auto header = [&] { return client_.Run("SAVE"), disk_.ReadFile("dump.rdb").substr(0, 9); };
  for (const std::string& value : {std::string("packed"), std::string(100, 'x')}) {
    client_.Run("HSET", "hash", "a", value, "b", value, "c", value, "d", value);
    client_.Run("HPEXPIRE", "hash", 10, "FIELDS", 3, "a", "b", "c");
    client_.Run("RENAME", "hash", "other");
    client_.Run("HPERSIST", "other", "FIELDS", 1, "a");
    client_.Run("HDEL", "other", "b");
    EXPECT_EQ(header(), "REDIS0012");
    clock_.Advance(Seconds(1));
    server_.Settle();
    EXPECT_EQ(header(), "REDIS0010");
  }
}

TEST_F(Snapshot, ReadingInAGroupWaitsLikeAnyChangeToALargeStream) {
  Fill("", 70, 4500);
  TestClient consumer(server_);
  StartSlowly();
  consumer.Send("XREADGROUP GROUP g c COUNT 1 STREAMS stream >\r\n");
  server_.EndTurn();
  EXPECT_THAT(consumer.Read(), IsSilence());
  EXPECT_EQ(producer().progress().keys_saved, 0) << "Nothing was saved on the spot.";
  Finish();
  EXPECT_EQ(consumer.Read().kind, '*');
}

TEST_F(Snapshot, WriteWaitsIfItWouldWakeAMoveIntoALargeList) {
  Fill("", 70, 4500);
  const Contents first_instant = server_.Contents();
  TestClient mover(server_);
  TestClient pusher(server_);
  mover.Run("BLMOVE", "jobs", "list", "LEFT", "LEFT", 0);
  StartSlowly();
  pusher.Send("RPUSH unrelated job\r\nRPUSH jobs job\r\n");
  server_.EndTurn();
  EXPECT_THAT(pusher.Read(), IsInteger(1));
  EXPECT_THAT(pusher.Read(), IsSilence());
  EXPECT_EQ(producer().progress().keys_saved, 0) << "Nothing was saved on the spot.";
  Finish();
  EXPECT_THAT(pusher.Read(), IsInteger(1));
  EXPECT_THAT(mover.Read(), IsBulk("job"));
  ExpectSaved(first_instant);
}

TEST_F(Snapshot, BorrowedHashHoldsUpOnlyItsOwnFields) {
  Fill("", 70, 4500);
  client_.Run("SET", "brief", 1, "PX", 400);
  StartSlowly();
  clock_.Advance(Seconds(1));
  Keyspace& keyspace = server_.engine().keyspace();
  for (int turn = 0; turn < 10; ++turn) server_.EndTurn();
  EXPECT_EQ(keyspace.stats().expired_keys, 1);
  EXPECT_EQ(keyspace.stats().expired_fields, 0);
  EXPECT_GT(keyspace.next_due(), keyspace.now()) << "The loop may sleep.";
  Finish();
  EXPECT_EQ(keyspace.stats().expired_fields, 1);
}

TEST_F(Snapshot, AccountsAtOnceForWhatOnlyItKeeps) {
  Fill("", 70, 4500);
  client_.Run("SET", "small", std::string(100'000, 'x'));
  StartSlowly();
  size_t held = producer().progress().held_bytes;
  for (const std::string command : {"DEL small", "DEL hash", "FLUSHALL"}) {
    client_.Send(command + "\r\n");
    EXPECT_GT(producer().progress().held_bytes, held + 90'000) << command;
    held = producer().progress().held_bytes;
  }
  Finish();
  EXPECT_EQ(producer().progress().held_bytes, 0);
}

}  // namespace
}  // namespace ketch
