#include "ketch/base/text.h"
#include "ketch/rdb/dump_payload.h"
#include "ketch/server/engine.h"
#include "persistence/restart.h"

namespace ketch {
namespace {

// Whatever state commands can reach, the server can write and load again.
class ReachableStates : public RestartTest {
 protected:
  void Do(std::initializer_list<std::string_view> commands) {
    for (const std::string_view command : commands) {
      EXPECT_NE(client_.RunWords(SplitWords(command).value()).kind, '-') << command;
    }
  }

  Contents FromAof() { return Restart(disk_.AfterKill(), WithAof(), clock_.Now()); }

  // As in Redis, a score of -0 is 0 in a listpack and not in the other encoding, and a load may choose either.
  static Contents WithUnsignedZeros(Contents contents) {
    constexpr std::string_view kNegativeZero = "$2\r\n-0\r\n";
    for (auto& [key, text] : contents) {
      for (size_t at = 0; text.starts_with("zset") && (at = text.find(kNegativeZero, at)) != std::string::npos;) {
        text.replace(at, kNegativeZero.size(), "$1\r\n0\r\n");
      }
    }
    return contents;
  }

  void ExpectEveryFormToLoad() {
    const Contents contents = WithUnsignedZeros(server_.Contents());
    EXPECT_EQ(WithUnsignedZeros(FromAof()), contents);
    client_.Run("SAVE");
    EXPECT_EQ(WithUnsignedZeros(Restart(disk_.AfterKill(), {}, clock_.Now())), contents);
    for (const std::string& key : client_.Run("KEYS", "*").texts()) {
      EXPECT_THAT(client_.Run("RESTORE", "copy", 0, client_.Run("DUMP", key).text, "REPLACE"), IsOk());
    }
    client_.Run("DEL", "copy");
  }

  // Sends the words, with each "a|b|c" replaced by one of its choices.
  void DoOneOf(std::span<const std::string_view> patterns) {
    std::vector<std::string> words;
    for (const std::string_view word : Split(patterns[random_.Below(patterns.size())], ' ')) {
      const std::vector<std::string_view> choices = Split(word, '|');
      words.emplace_back(choices[random_.Below(choices.size())]);
    }
    client_.RunWords(words);
  }

  TestServer server_{clock_, disk_, WithAof()};
  TestClient client_{server_};
};

TEST_F(ReachableStates, StreamCountersStopAtTheirLimit) {
  Do({"XADD s 1-1 f v", "XSETID s 1-1 ENTRIESADDED 9223372036854775807", "XADD s 2-1 f v",
      "XGROUP CREATE s g 1-1 ENTRIESREAD 9223372036854775807", "XREADGROUP GROUP g c STREAMS s >",
      "XCLAIM s g c 0 2-1 RETRYCOUNT 9223372036854775807", "XCLAIM s g d 0 2-1", "XREADGROUP GROUP g d STREAMS s 0"});
  EXPECT_THAT(client_.Run("XPENDING", "s", "g", "-", "+", 1).elements.at(0).elements.at(3), IsInteger(INT64_MAX));
  ExpectEveryFormToLoad();
}

TEST_F(ReachableStates, AtTheEdgesOfEveryRange) {
  constexpr std::string_view kPatterns[] = {
      "XADD s 1-*|2-*|3-*|5-1|18446744073709551615-*|9223372036854775808-* f|g v",
      "XADD s MINID 1-1|2-0|2-2|3-1|6-0 2-*|3-*|5-* f v",
      "XDEL s 1-0|1-1|2-0|2-1|2-2|3-0|3-1|5-1|18446744073709551615-0|9223372036854775808-0",
      "XTRIM s MAXLEN|MINID 0|1|2|3",
      "XSETID s 0-0|1-0|2-1|3-5|18446744073709551615-18446744073709551615",
      "XSETID s 2-1|5-1 ENTRIESADDED 0|1|3|9223372036854775806 MAXDELETEDID 0-0|2-0",
      "XGROUP CREATE s g|h 0|$|2-1 MKSTREAM ENTRIESREAD -1|0|9223372036854775807",
      "XGROUP SETID s g|h 0|$|+|2-0 ENTRIESREAD -1|7|9223372036854775806",
      "XREADGROUP GROUP g|h c|d COUNT 1|9 STREAMS s >|>|0",
      "XCLAIM s g c|d 0 1-0|2-0|3-0 FORCE TIME|IDLE|RETRYCOUNT -1|0|9223372036854775807",
      "XAUTOCLAIM s g|h c|d 0 0",
      "ZADD z inf|-inf|0|-0|5e-324|-5e-324|1.7976931348623157e308|9007199254740993|1e17 a|b|1|01|+1",
      "ZINCRBY z inf|-inf|1e308|-0 a|b|1",
      "ZUNIONSTORE|ZINTERSTORE y 2 z y|z WEIGHTS 0|inf|-1 -inf|1|0 AGGREGATE SUM|MIN",
      "SADD t 0|-0|-9223372036854775808|9223372036854775807|9223372036854775808|32768",
      "HSET h 0|-0|a 1|-9223372036854775808",
      "HPEXPIREAT h 0|1|70368744177663 FIELDS 1 0|a",
      "PEXPIREAT h|s|t|z 9223372036854775806|4611686018427387904",
      "CONFIG SET stream-node-max-entries|zset-max-listpack-entries|hash-max-listpack-entries 0|1|2|128",
      "DEL s|z|y|t|h",
  };
  for (int round = 0; round < 12 && !HasFailure(); ++round) {
    for (int step = 0; step < 50; ++step) DoOneOf(kPatterns);
    ExpectEveryFormToLoad();
  }
}

TEST_F(ReachableStates, FieldDeadlineThatOnlyRestoreAllows) {
  Hash hash;
  hash.Set("f", "1", Settings(), FromUnixMilliseconds(int64_t{1} << 47));
  client_.Run("RESTORE", "h", 0, DumpValue(*Entry::Create("h", std::move(hash), std::nullopt), false));
  Do({"HINCRBYFLOAT h f 1"});
  ExpectEveryFormToLoad();
}

TEST_F(ReachableStates, KeyOrFieldThatExpiresInAScriptThatIsNotLogged) {
  Do({"SET k v PX 5", "HSET h keep 1", "HSETEX h PX 5 FIELDS 1 f text"});
  clock_.Advance(Milliseconds(10));
  Do({R"x(EVAL "redis.set_repl(redis.REPL_NONE) redis.call('GET', 'k') redis.call('HGET', 'h', 'f')" 0)x", "RPUSH k a",
      "HINCRBY h f 1"});
  ExpectEveryFormToLoad();
}

TEST_F(ReachableStates, WritesThatBuildOnOnesThatAScriptLeftOutOfTheLog) {
  for (int increment = 0; increment < 2; ++increment) {
    Do({"DEL k last", R"x(EVAL "redis.set_repl(redis.REPL_NONE) redis.call('SET', 'unlogged', 1)" 0)x",
        "RENAME unlogged k", "SET last 1"});
    EXPECT_THAT(FromAof(), testing::ElementsAre(testing::Key("0/last")));
    Do({"BGREWRITEAOF"});
    EXPECT_EQ(FromAof(), server_.Contents());
  }
}

TEST_F(ReachableStates, WritesOnAReplicaThatMeetWhatItHides) {
  Do({"SET string v PX 5", "SADD set old", "PEXPIRE set 5", "HSET h keep 1", "HSETEX h PX 5 FIELDS 1 f 7",
      "SADD live a", "CONFIG SET replica-read-only no", "REPLICAOF 10.9.9.9 1"});
  clock_.Advance(Milliseconds(10));
  Do({"SUNIONSTORE union string set live", "HINCRBY h f 1", "PEXPIRE live -1"});
  EXPECT_THAT(client_.Run("SMEMBERS", "union"), IsTexts({"a"}));
  EXPECT_THAT(client_.Run("HGET", "h", "f"), IsBulk("1"));
  ExpectEveryFormToLoad();
}

TEST_F(ReachableStates, WritesAfterAPauseInTheirTransaction) {
  Do({"SET string v PX 5", "SADD live a", "MULTI", "CLIENT PAUSE 1 WRITE", "SUNIONSTORE union string live"});
  clock_.Advance(Milliseconds(10));
  Do({"EXEC"});
  EXPECT_EQ(FromAof(), server_.Contents());
}

}  // namespace
}  // namespace ketch
