#include <string>

#include "ketch/rdb/rdb_format.h"
#include "ketch/server/engine.h"
#include "ketch/types/idempotence_log.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;

class StreamIdempotence : public CommandTest {
 protected:
  std::string Send(const std::string& message, const std::string& producer = "p", const std::string& key = "log") {
    return Run("XADD", key, "IDMP", producer, message, "*", "f", "v").text;
  }

  int64_t Described(std::string_view name) {
    const Reply info = Run("XINFO", "STREAM", "log");
    for (size_t i = 0; i < info.elements.size(); i += 2) {
      if (info.elements[i].text == name) return info.elements[i + 1].integer();
    }
    return -1;
  }

  rdb::Type DumpedType() { return static_cast<rdb::Type>(Run("DUMP", "log").text.at(0)); }
};

TEST_F(StreamIdempotence, MessageIsAddedOnceForEachProducer) {
  const std::string id = Send("m");
  EXPECT_THAT(TakeFeed(),
              ElementsAre("MULTI", "XADD log " + id + " f v", "XCFGSET log IDMP-DURATION 100 IDMP-MAXSIZE 100",
                          "XIDMPRECORD log p m " + id, "EXEC"));
  EXPECT_EQ(Send("m"), id);
  EXPECT_THAT(TakeFeed(), testing::IsEmpty());
  EXPECT_NE(Send("m", "other"), id);
  EXPECT_EQ(Described("iids-added"), 2);
  EXPECT_EQ(Described("iids-duplicates"), 1);
}

TEST_F(StreamIdempotence, AutomaticIdIgnoresTheOrderOfPairsAndIsThatOfRedis) {
  const auto send = [&](const auto&... fields) { return Run("XADD", "log", "IDMPAUTO", "p", "*", fields...).text; };
  const std::string id = send("a", "b", "c", "d");
  EXPECT_EQ(send("c", "d", "a", "b"), id);
  EXPECT_NE(send("ab", "", "c", "d"), id);
  const std::string_view pair[] = {"a", "b"};
  EXPECT_EQ(IdempotentIdOf(pair), "\xd6\xd9\x08\x58\x9f\x09\x6a\x89\x47\x09\x6f\x2d\xdd\x9d\xc0\x9c");
}

TEST_F(StreamIdempotence, OldestIdOfAProducerMakesRoom) {
  Run("XADD", "log", 1, "f", "v");
  Run("XCFGSET", "log", "IDMP-MAXSIZE", 2);
  const std::string first = Send("1");
  const std::string second = Send("2");
  Send("3");
  EXPECT_EQ(Send("2"), second);
  EXPECT_NE(Send("1"), first);
}

TEST_F(StreamIdempotence, IdsExpireAndFreeTheirMemoryUnasked) {
  const std::string id = Send("m");
  for (int producer = 0; producer < 600; ++producer) Send("m", std::to_string(producer));
  const Entry& entry = *server_.engine().keyspace().database(0).table().Find(Key("log"));
  const size_t usage = entry.MemoryUsage(0);
  Advance(Seconds(100));
  EXPECT_EQ(Send("m"), id);
  Advance(Milliseconds(1));
  EXPECT_LT(entry.MemoryUsage(0), usage / 4);
  EXPECT_EQ(Described("pids-tracked"), 0);
  EXPECT_NE(Send("m"), id);
}

TEST_F(StreamIdempotence, ChangeOfLimitsForgetsEverything) {
  const std::string id = Send("m");
  Run("XCFGSET", "log", "IDMP-DURATION", 100);
  EXPECT_EQ(Send("m"), id);
  Run("XCFGSET", "log", "IDMP-DURATION", 5);
  EXPECT_NE(Send("m"), id);
}

TEST_F(StreamIdempotence, SettingsHoldForStreamsThatAreCreatedLater) {
  Run("CONFIG", "SET", "stream-idmp-duration", 7);
  Run("XGROUP", "CREATE", "log", "g", 0, "MKSTREAM");
  Run("CONFIG", "SET", "stream-idmp-duration", 9);
  Send("m");
  EXPECT_EQ(Described("idmp-duration"), 7);
}

TEST_F(StreamIdempotence, CopiesAndDumpsRememberUntilTheSameTime) {
  const std::string id = Send("m");
  Advance(Seconds(60));
  Run("COPY", "log", "copy");
  Run("RESTORE", "restored", 0, Run("DUMP", "log").text);
  for (const char* key : {"copy", "restored"}) EXPECT_EQ(Send("m", "p", key), id) << key;
  Advance(Seconds(41));
  for (const char* key : {"copy", "restored"}) EXPECT_NE(Send("m", "p", key), id) << key;
}

TEST_F(StreamIdempotence, DumpHasTheOldestTypeThatHoldsTheStream) {
  Run("XADD", "log", 1, "f", "v");
  Run("XGROUP", "CREATE", "log", "g", 0);
  Run("XNACK", "log", "g", "FAIL", "IDS", 1, 1, "FORCE");
  EXPECT_EQ(DumpedType(), rdb::Type::kStreamWithReleasedEntries);
  Run("XACK", "log", "g", 1);
  EXPECT_EQ(DumpedType(), rdb::Type::kStreamWithCounters);
  Send("m");
  EXPECT_EQ(DumpedType(), rdb::Type::kStreamWithIdempotentIds);
}

TEST_F(StreamIdempotence, RecordNamesAnExistingEntryOnce) {
  Run("XADD", "log", 1, "f", "v");
  Run("XADD", "log", 2, "f", "v");
  EXPECT_THAT(Run("XIDMPRECORD", "log", "p", "m", 3), IsError("ERR No such message"));
  EXPECT_THAT(Run("XIDMPRECORD", "log", "p", "m", 1), IsOk());
  EXPECT_THAT(Run("XIDMPRECORD", "log", "p", "m", 2), IsError("ERR IID already exists"));
  EXPECT_EQ(Send("m"), "1-0");
}

}  // namespace
}  // namespace ketch
