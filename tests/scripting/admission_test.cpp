#include <cerrno>
#include <string>

#include "script_test.h"

namespace ketch {
namespace {

class Admitting : public ScriptTest {
 protected:
  static constexpr const char* kUndeclaredWrite = "return redis.call('INCR', 'script')";
  static constexpr const char* kDeclaredWrite = "#!lua\nreturn redis.call('INCR', 'script')";
  static constexpr const char* kDeclaredRead = "#!lua flags=no-writes\nreturn redis.call('EXISTS', 'old')";

  Admitting() {
    Run("SET", "old", 1);
    Run("FUNCTION", "LOAD", R"(#!lua name=lib
      redis.register_function('write', function() return redis.call('INCR', 'script') end)
      redis.register_function{function_name='read', callback=function() return 1 end, flags={'no-writes'}})");
  }

  using Commands = std::vector<std::vector<std::string>>;

  Commands CallsOf(const std::string& source, const std::string& function) {
    return {{"EVAL", source, "0"}, {"EVALSHA", Run("SCRIPT", "LOAD", source).text, "0"}, {"FCALL", function, "0"}};
  }

  void Queue(const Commands& commands) {
    Run("MULTI");
    for (const auto& words : commands) client_.RunWords(words);
  }
  Reply Transact(const Commands& commands) {
    Queue(commands);
    return Run("EXEC");
  }

  void FillMemory() { Run("CONFIG", "SET", "maxmemory", 1); }
  void TearDown() override {
    Run("CONFIG", "SET", "maxmemory", 0);
    ScriptTest::TearDown();
  }

  TestClient other_{server_};
};

TEST_F(Admitting, ExecAnswersForTheFlagsOfItsScripts) {
  for (const auto& call : CallsOf(kDeclaredWrite, "write")) {
    Queue({{"DEL", "old"}, call});
    other_.Run("CONFIG", "SET", "maxmemory", 1);
    EXPECT_THAT(Run("EXEC"), IsError("EXECABORT Transaction discarded because of: OOM")) << call[0];
    other_.Run("CONFIG", "SET", "maxmemory", 0);

    Queue({{"PUBLISH", "news", "x"}, call});
    other_.Run("CONFIG", "SET", "min-replicas-to-write", 1);
    EXPECT_THAT(Run("EXEC"), IsError("EXECABORT Transaction discarded because of: NOREPLICAS")) << call[0];
    other_.Run("CONFIG", "SET", "min-replicas-to-write", 0);
  }
  EXPECT_THAT(Run("KEYS", "*"), IsTexts({"old"}));
}

TEST_F(Admitting, ExecSeesAFunctionAsItIsByThen) {
  Queue({{"DEL", "old"}, {"FCALL", "read", "0"}});
  other_.Run("FUNCTION", "LOAD", "REPLACE", "#!lua name=lib\nredis.register_function('read', function() end)");
  other_.Run("CONFIG", "SET", "maxmemory", 1);
  EXPECT_THAT(Run("EXEC"), IsError("EXECABORT"));
}

TEST_F(Admitting, TransactionThatHasWrittenFinishesWithoutMemory) {
  FillMemory();
  EXPECT_THAT(Transact({{"DEL", "old"}, {"EVAL", kUndeclaredWrite, "0"}}), IsTexts({"1", "1"}));
  EXPECT_THAT(Eval(kUndeclaredWrite), IsError("OOM"));
}

TEST_F(Admitting, TransactionWhoseFirstWriteIsRefusedMakesNoOther) {
  FillMemory();
  EXPECT_THAT(Transact({{"EVAL", kUndeclaredWrite, "0"}, {"DEL", "old"}, {"GET", "old"}}),
              IsArray({IsError("OOM"), IsError("OOM"), IsBulk("1")}));
  EXPECT_THAT(Transact({{"DEL", "old"}}), IsTexts({"1"}));

  Run("CONFIG", "SET", "maxmemory", 0, "min-replicas-to-write", 1);
  EXPECT_THAT(Transact({{"EVAL", kUndeclaredWrite, "0"},
                        {"CONFIG", "SET", "min-replicas-to-write", "0"},
                        {"EVAL", kUndeclaredWrite, "0"}}),
              IsArray({IsError("NOREPLICAS"), IsOk(), IsError("NOREPLICAS")}));
}

TEST_F(Admitting, TransactionOutlastsItsReplicas) {
  EXPECT_THAT(Transact({{"EVAL", kUndeclaredWrite, "0"},
                        {"CONFIG", "SET", "min-replicas-to-write", "1"},
                        {"INCR", "script"},
                        {"EVAL", kUndeclaredWrite, "0"},
                        {"FCALL", "write", "0"}}),
              IsTexts({"1", "OK", "2", "3", "4"}));
  EXPECT_THAT(Eval(kUndeclaredWrite), IsError("NOREPLICAS"));
}

TEST_F(Admitting, ScriptThatDeclaresWritesDoesNotBeginOnAFailedDisk) {
  Run("CONFIG", "SET", "save", "3600 1");
  files_.FailEvery(FakeFileSystem::Operation::kSync, EIO);
  Run("BGSAVE");
  other_.Run("SUBSCRIBE", "news");
  EXPECT_THAT(Eval("#!lua\nredis.call('PUBLISH', 'news', 'x') redis.call('DEL', 'old')"), IsError("MISCONF"));
  EXPECT_THAT(other_.Read(), IsSilence());
  EXPECT_THAT(Eval(kDeclaredRead), IsInteger(1));
}

TEST_F(Admitting, OnlyScriptsThatDeclareNoWritesRunInAPauseOfWrites) {
  const Commands readers = CallsOf(kDeclaredRead, "read");
  Commands writers = CallsOf(kDeclaredWrite, "write");
  writers.push_back({"EVAL", kUndeclaredWrite, "0"});
  int64_t writes = 0;
  for (const auto& writer : writers) {
    other_.Run("CLIENT", "PAUSE", 10000, "WRITE");
    for (const auto& reader : readers) EXPECT_THAT(client_.RunWords(reader), IsInteger(1)) << reader[0];
    EXPECT_THAT(Transact(readers), IsTexts({"1", "1", "1"}));
    EXPECT_THAT(client_.RunWords(writer), IsSilence()) << writer[0];
    other_.Run("CLIENT", "UNPAUSE");
    EXPECT_THAT(client_.Read(), IsInteger(++writes));
  }
}

}  // namespace
}  // namespace ketch
