#include "script_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

using Scripts = ScriptTest;

TEST_F(Scripts, GetKeysAndArguments) {
  EXPECT_THAT(Run("EVAL", "return {#KEYS, KEYS[2], unpack(ARGV)}", 2, "a", "b", "c", ""), IsTexts({"2", "b", "c", ""}));
  EXPECT_THAT(Run("EVAL", "return 1", 2, "a"), IsError("ERR Number of keys can't be greater than number of args"));
  EXPECT_THAT(Run("EVAL", "return 1", -1), IsError("ERR Number of keys can't be negative"));
}

TEST_F(Scripts, ValuesBecomeRepliesInEitherProtocol) {
  const std::string source =
      "return {3.9, true, false, {ok='a\\nb'}, {err='E x'}, {double=1.5}, {big_number='12'}, {map={a=1}}, {set={a=1}},"
      " {verbatim_string={format='md', string='x'}}, nil, 'unseen'}";
  EXPECT_THAT(Eval(source), IsRaw("*10\r\n:3\r\n:1\r\n$-1\r\n+a b\r\n-E x\r\n$3\r\n1.5\r\n$2\r\n12\r\n"
                                  "*2\r\n$1\r\na\r\n:1\r\n*1\r\n$1\r\na\r\n$1\r\nx\r\n"));
  Run("HELLO", 3);
  EXPECT_THAT(Eval(source), IsRaw("*10\r\n:3\r\n:1\r\n_\r\n+a b\r\n-E x\r\n,1.5\r\n(12\r\n"
                                  "%1\r\n$1\r\na\r\n:1\r\n~1\r\n$1\r\na\r\n=5\r\nmd :x\r\n"));
  EXPECT_THAT(Eval("redis.setresp(3) return {true, false}"), IsRaw("*2\r\n#t\r\n#f\r\n"));
}

TEST_F(Scripts, RepliesBecomeValuesInTheScriptsProtocol) {
  Run("HSET", "hash", "field", "value");
  Run("ZADD", "scores", "1.5", "member");
  EXPECT_THAT(Eval("redis.setresp(3) return {redis.call('HGETALL', 'hash').map.field,"
                   " tostring(redis.call('ZSCORE', 'scores', 'member').double), type(redis.call('GET', 'none'))}"),
              IsTexts({"value", "1.5", "nil"}));
  EXPECT_THAT(Eval("return {redis.call('HGETALL', 'hash')[2], redis.call('PING').ok, type(redis.call('GET', 'none'))}"),
              IsTexts({"value", "PONG", "boolean"}));
}

TEST_F(Scripts, NumbersBecomeArgumentsWithoutLosingDigits) {
  Eval("redis.call('RPUSH', 'list', 1e17, 0.1, -1/0, 2^53 + 2, 1, 2, 3, 4, 5, 6, 7, 8, 5e18)");
  EXPECT_THAT(Run("LRANGE", "list", 0, 3), IsTexts({"100000000000000000", "0.1", "-inf", "9007199254740994"}));
  EXPECT_THAT(Run("LINDEX", "list", -1), IsBulk("5e+18"));
}

TEST_F(Scripts, ErrorNamesTheScriptAndTheLine) {
  const std::string source = "local x\nreturn redis.call('INCRBY', 'a', 'b')";
  const std::string digest = Run("SCRIPT", "LOAD", source).text;
  EXPECT_EQ(Eval(source).text,
            "ERR value is not an integer or out of range script: " + digest + ", on @user_script:2.");
  EXPECT_EQ(InfoField("total_error_replies"), "1");
  EXPECT_THAT(Eval("return +"), IsError("ERR Error compiling script (new function): user_script:1: unexpected"));
  EXPECT_THAT(Eval("error({})"), IsError("ERR unknown error"));
  EXPECT_THAT(Eval("return select(2, pcall(redis.call, 'NOPE'))"),
              IsBulk("ERR Unknown Redis command called from script"));
  EXPECT_THAT(Eval("return redis.pcall('MULTI').err"), IsBulk("ERR This Redis command is not allowed from script"));
}

TEST_F(Scripts, EffectsReachTheFeedAsOneUnitEvenAfterAnError) {
  Eval("redis.call('SET', 'a', 1) redis.call('GET', 'a') redis.call('INCR', 'a') error('late')");
  EXPECT_THAT(TakeFeed(), ElementsAre("MULTI", "SET a 1", "INCR a", "EXEC"));
  Eval("return redis.call('GET', 'a')");
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(Scripts, EffectsCanBeKeptFromTheFeed) {
  Eval("redis.set_repl(redis.REPL_NONE) redis.call('SET', 'scratch', 1) redis.call('DEL', 'scratch')");
  Eval("redis.call('SET', 'a', 1)");
  EXPECT_THAT(TakeFeed(), ElementsAre("SET a 1"));
}

TEST_F(Scripts, SelectEndsWithTheScript) {
  Run("SELECT", 1);
  Eval("redis.call('SET', 'a', 1) redis.call('SELECT', 2) redis.call('SET', 'a', 2)");
  EXPECT_THAT(Run("GET", "a"), IsBulk("1"));
  EXPECT_THAT(Eval("return redis.call('GET', 'a')"), IsBulk("1"));
}

TEST_F(Scripts, BlockingCommandAnswersAtOnce) { EXPECT_THAT(Eval("return redis.call('BLPOP', 'list', 0)"), IsNil()); }

TEST_F(Scripts, ReadOnlyScriptsCannotWrite) {
  const std::string write = "return redis.call('SET', 'a', 1)";
  EXPECT_THAT(Run("EVAL_RO", write, 0), IsError("ERR Write commands are not allowed from read-only scripts."));
  EXPECT_THAT(Eval("#!lua flags=no-writes\n" + write), IsError("ERR Write commands are not allowed"));
  EXPECT_THAT(Run("EVAL_RO", "#!lua\nreturn 1", 0), IsError("ERR Can not execute a script with write flag"));
  EXPECT_THAT(Eval("#!lua flags=other\nreturn 1"), IsError("ERR Unexpected flag in script shebang: other"));
  EXPECT_THAT(Run("EXISTS", "a"), IsInteger(0));
}

TEST_F(Scripts, CacheEvictsTheLeastRecentlyUsedButNothingLoaded) {
  const auto digest = [&](const std::string& source) { return Eval("return redis.sha1hex(ARGV[1])", source).text; };
  const std::string loaded = Run("SCRIPT", "LOAD", "return 'loaded'").text;
  const std::string used = digest("return 'used'");
  const std::string unused = digest("return 'unused'");
  Eval("return 'used'");
  Eval("return 'unused'");
  for (int i = 0; i < 500; ++i) {
    if (i == 250) Run("EVALSHA", used, 0);
    Eval("return " + std::to_string(i));
  }
  EXPECT_THAT(Run("SCRIPT", "EXISTS", loaded, used, unused), IsTexts({"1", "1", "0"}));
  EXPECT_EQ(InfoField("number_of_cached_scripts"), "501");
  EXPECT_THAT(Run("SCRIPT", "FLUSH"), IsOk());
  EXPECT_THAT(Run("EVALSHA", loaded, 0), IsError("NOSCRIPT"));
}

TEST_F(Scripts, MessagePackUsesTheNarrowestForms) {
  using namespace std::string_literals;
  EXPECT_THAT(Eval("return cmsgpack.pack(127, 128, -32, -33, -128, -129, 65536, 1.5, 'a', {true}, {a=false}, nil)"),
              IsBulk("\x7f\xcc\x80\xe0\xd0\xdf\xd0\x80\xd1\xff\x7f\xce\0\1\0\0\xca\x3f\xc0\0\0\xa1"
                     "a\x91\xc3\x81\xa1"
                     "a\xc2\xc0"s));
}

TEST_F(Scripts, MessagePackReadsBackWhatItWrote) {
  EXPECT_THAT(Eval(R"(
    for power = 0, 64 do
      for _, n in ipairs{2^power, 2^power - 1, -2^power, -2^power - 1, 2^power + 0.1} do
        assert(cmsgpack.unpack(cmsgpack.pack(n)) == n, n)
      end
    end
    for _, size in ipairs{0, 15, 16, 31, 32, 255, 256, 65536} do
      local list, map = {}, {}
      for i = 1, size do list[i], map[-i] = i, i end
      local text, list_copy, map_copy = cmsgpack.unpack(cmsgpack.pack(('x'):rep(size), list, map))
      assert(#text == size and #list_copy == size and map_copy[-size] == map[-size], size)
    end
    return {cmsgpack.unpack_limit('\1\2\3\4', 2, 1)})"),
              IsTexts({"3", "2", "3"}));
  EXPECT_THAT(Eval(R"(return cmsgpack.unpack('\221\255\255\255\255\1'))"), IsErrorWith("Missing bytes in input."));
}

TEST_F(Scripts, StructPacksAndUnpacks) {
  using namespace std::string_literals;
  EXPECT_THAT(Eval("return struct.pack('>h <!4 b i s c2', -2, 1, 3, 'ab', 'cde')"),
              IsBulk("\xff\xfe\1\0\3\0\0\0ab\0cd"s));
  EXPECT_THAT(Eval(R"(return {struct.unpack('>i3 B c0 s', '\255\255\254\2abc\0')})"), IsTexts({"-2", "ab", "c", "9"}));
  EXPECT_THAT(Eval("return struct.size('!bdc3')"), IsInteger(19));
}

TEST_F(Scripts, SeedGivesTheNumbersOfRedis) {
  EXPECT_THAT(Eval("math.randomseed(10) return {math.random(1000000), math.random(5, 1000000)}"),
              IsTexts({"878852", "795808"}));
}

using ScriptCommands = ScriptTest;

TEST_F(ScriptCommands, ClientThatAskedForTheDebuggerRunsNoScript) {
  const std::string digest = Run("SCRIPT", "LOAD", "return redis.call('INCR', 'n')").text;
  for (const char* mode : {"YES", "SYNC"}) {
    EXPECT_THAT(Run("SCRIPT", "DEBUG", mode), IsErrorWith("debugger is not supported"));
    EXPECT_THAT(Eval("return redis.call('INCR', 'n')"), IsErrorWith("has not run"));
    EXPECT_THAT(Run("EVALSHA", digest, 0), IsErrorWith("has not run"));
  }
  EXPECT_THAT(TestClient(server_).Run("EVALSHA", digest, 0), IsInteger(1));
  EXPECT_THAT(Run("SCRIPT", "DEBUG", "NO"), IsOk());
  EXPECT_THAT(Run("EVALSHA", digest, 0), IsInteger(2));
}

TEST_F(ScriptCommands, AnyRefusalOfTheDebuggerStopsTheScript) {
  Run("SCRIPT", "DEBUG", "YES", "another-engine");
  EXPECT_THAT(Eval("return 1"), IsErrorWith("has not run"));
  EXPECT_THAT(Run("SCRIPT", "DEBUG", "NO", "lua"), IsOk());
  Run("ACL", "SETUSER", "default", "-script");
  EXPECT_THAT(Run("SCRIPT", "DEBUG", "YES"), IsError("NOPERM"));
  EXPECT_THAT(Eval("return 1"), IsErrorWith("has not run"));
  Run("RESET");
  EXPECT_THAT(Eval("return 1"), IsInteger(1));
}

TEST_F(ScriptCommands, ShowGivesTheTextWithItsShebang) {
  const std::string source = "#!lua flags=no-writes\nreturn 1";
  EXPECT_EQ(Run("SCRIPT", "SHOW", Run("SCRIPT", "LOAD", source).text).text, source);
  EXPECT_THAT(Run("SCRIPT", "SHOW", "x"), IsError("NOSCRIPT No matching script."));
}

TEST_F(ScriptCommands, ValkeysNameForTheLibraryWorks) {
  EXPECT_EQ(Eval("return server.call('PING')").text, "PONG");
  Run("FUNCTION", "LOAD", "#!lua name=a\nserver.register_function('f', function() return server.call('PING') end)");
  EXPECT_EQ(Run("FCALL", "f", 0).text, "PONG");
}

TEST_F(ScriptCommands, ReturnedErrorCountsAsAFailedCall) {
  Eval("return redis.error_reply('A b')");
  Eval("return {redis.pcall('nope'), redis.pcall('nope')}");
  Eval("redis.pcall('nope') return 1");
  EXPECT_THAT(Run("INFO", "commandstats").text, testing::ContainsRegex("cmdstat_eval:calls=3,[^\n]*failed_calls=2"));
}

}  // namespace
}  // namespace ketch
