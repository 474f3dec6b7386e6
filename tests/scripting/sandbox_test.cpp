#include "script_test.h"

namespace ketch {
namespace {

using Sandbox = ScriptTest;

TEST_F(Sandbox, HasOnlyTheseGlobals) {
  const std::string names =
      "local names = {} for name in pairs(_G[ARGV[1]]) do names[#names + 1] = name end"
      " table.sort(names) return table.concat(names, ' ')";
  EXPECT_THAT(Eval(names, "_G"),
              IsBulk("ARGV KEYS _G _VERSION assert bit cjson cmsgpack collectgarbage coroutine error gcinfo "
                     "getmetatable ipairs load loadstring math next os pairs pcall rawequal rawget rawset redis "
                     "select server setmetatable string struct table tonumber tostring type unpack xpcall"));
  EXPECT_THAT(Eval(names, "os"), IsBulk("clock"));
  EXPECT_THAT(Eval("return loadstring('return io')()"), IsErrorWith("nonexistent global variable 'io'"));
  EXPECT_THAT(Eval("coroutine.wrap(function() loadstring('x = 1')() end)()"), IsErrorWith("readonly table"));
}

TEST_F(Sandbox, NoTableThatScriptsShareCanBeChanged) {
  const Reply tables = Eval(R"(
    local seen, count = {[KEYS] = true, [ARGV] = true}, 0
    local function visit(t)
      if type(t) ~= 'table' or seen[t] then return end
      seen[t], count = true, count + 1
      assert(not pcall(function() t.x = 1 end) and not pcall(function() t[next(t)] = nil end))
      assert(not pcall(rawset, t, 'x', 1) and not pcall(table.insert, t, 1) and not pcall(setmetatable, t, nil))
      visit(getmetatable(t))
      visit((select(2, pairs(t))))
      visit((select(2, ipairs(t))))
      for key, value in pairs(t) do visit(value) visit(rawget(t, key)) visit(t[key]) end
    end
    visit(_G)
    for _, value in ipairs{'', 1, true, type, cjson.null, coroutine.create(visit)} do visit(getmetatable(value)) end
    return count)");
  ASSERT_EQ(tables.kind, ':') << tables;
  EXPECT_GT(tables.integer(), 20);
}

TEST_F(Sandbox, JsonSettingsLastForOneScript) {
  const std::string settings =
      "return cjson.encode{{cjson.encode_sparse_array()}, cjson.encode_max_depth(), cjson.decode_max_depth(),"
      " cjson.encode_number_precision(), cjson.encode_keep_buffer(), cjson.encode_invalid_numbers(),"
      " cjson.decode_invalid_numbers()}";
  const std::string before = Eval(settings).text;
  EXPECT_THAT(Eval("cjson.encode_sparse_array(true, 3, 4) cjson.encode_max_depth(2) cjson.decode_max_depth(2)"
                   " cjson.encode_number_precision(2) cjson.encode_keep_buffer(false)"
                   " cjson.encode_invalid_numbers(true) cjson.decode_invalid_numbers(false)"
                   " error(cjson.encode(1.234), 0)"),
              IsError("ERR 1.2 "));
  EXPECT_THAT(Eval(settings), IsBulk(before));
}

TEST_F(Sandbox, CollectorSettingsLastForOneScript) {
  Eval("collectgarbage('setpause', 10000) collectgarbage('setstepmul', 1) collectgarbage('stop')");
  EXPECT_THAT(Eval("return {collectgarbage('setpause', 200), collectgarbage('setstepmul', 200)}"),
              IsTexts({"200", "200"}));
}

TEST_F(Sandbox, SeedLastsForOneScript) {
  const auto draw_after_seeding = [&] {
    Eval("math.randomseed(1)");
    return Eval("return tostring(math.random())").text;
  };
  EXPECT_NE(draw_after_seeding(), draw_after_seeding());
}

TEST_F(Sandbox, LoadsNoBytecode) {
  const std::string bytecode = Eval("return string.dump(function() return 1 end)").text;
  EXPECT_THAT(Eval(bytecode), IsErrorWith("unexpected symbol near 'char(27)'"));
  EXPECT_THAT(Eval("assert(loadstring(ARGV[1]))", bytecode), IsErrorWith("unexpected symbol"));
  EXPECT_THAT(Eval("assert(load(function() return table.remove(ARGV) end))", bytecode),
              IsErrorWith("unexpected symbol"));
}

TEST_F(Sandbox, ChunkKeepsItsNameWhenItsReaderCollects) {
  EXPECT_THAT(Eval("local pieces = {'(\"x\")', 'error'}"
                   " load(function() collectgarbage() return table.remove(pieces) end, '=' .. 'name')()"),
              IsError("ERR name:1: x"));
}

TEST_F(Sandbox, ExtremeIntegersDoNotOverflowLibraries) {
  EXPECT_THAT(Eval("return unpack({}, 0, 2147483647)"), IsErrorWith("too many results to unpack"));
  EXPECT_THAT(Eval("return unpack({}, -2147483648, 2147483647)"), IsErrorWith("too many results to unpack"));
  EXPECT_THAT(Eval("return select('#', unpack({}, 2147483647, 2147483647))"), IsInteger(1));
  EXPECT_THAT(Eval("return bit.tohex(65535, -2147483648) .. bit.tohex(65535, 2147483648)"), IsBulk("0000FFFF0000FFFF"));
  EXPECT_THAT(Eval("return struct.pack('>I2147483648', 1)"), IsErrorWith("integral size overflow"));
  EXPECT_THAT(Eval("return struct.unpack('b', 'a', 2^62)"), IsErrorWith("data string too short"));
  EXPECT_THAT(Eval(R"(return struct.unpack('bc0', '\255a'))"), IsErrorWith("data string too short"));
}

TEST_F(Sandbox, RunawayRecursionIsAnError) {
  EXPECT_THAT(Eval("local function f() return 1 + f() end f()"), IsErrorWith("stack overflow"));
  EXPECT_THAT(Eval("local function f() string.gsub('a', 'a', f) end f()"), IsErrorWith("stack overflow"));
  EXPECT_THAT(Eval("local function f() coroutine.wrap(f)() end f()"), IsErrorWith("stack overflow"));
  EXPECT_THAT(Eval("return " + std::string(1000, '{')), IsErrorWith("too many syntax levels"));
  EXPECT_THAT(Eval("return ('a'):rep(300000):find(('a?'):rep(300000))"), IsErrorWith("pattern too complex"));
  EXPECT_THAT(Eval(R"(return cmsgpack.unpack(('\145'):rep(100000)))"), IsErrorWith("Too many nested tables"));
  EXPECT_THAT(Eval("return cjson.decode(('['):rep(100000))"), IsErrorWith("too many nested data structures"));
}

TEST_F(Sandbox, CyclicTablesEnd) {
  EXPECT_THAT(Eval("local t = {} t[1], t[2] = t, t return t").raw, testing::HasSubstr("-ERR reached lua stack limit"));
  EXPECT_THAT(Eval("local t = {} t[1], t[2] = t, t return cjson.encode(t)"), IsErrorWith("excessive nesting (1001)"));
  EXPECT_THAT(Eval("local t = {} t[1] = t return cmsgpack.pack(t)"), IsBulk(std::string(16, '\x91') + '\xc0'));
}

TEST_F(Sandbox, RunawayMemoryIsAnErrorAndIsGivenBack) {
  Run("CONFIG", "SET", "proto-max-bulk-len", "1mb");
  const std::string huge = "local t = {('x'):rep(100000)} for i = 1, 15 do t = {t, t, t, t} end ";
  EXPECT_THAT(Eval("local s = 'x' while true do s = s .. s end"), IsError("ERR not enough memory"));
  EXPECT_LT(std::stoll(InfoField("used_memory_lua")), 4 << 20);
  EXPECT_THAT(Eval("return ('x'):rep(2^30)"), IsErrorWith("not enough memory"));
  EXPECT_THAT(Eval(huge + "return t"), IsError("ERR the script's reply is longer than"));
  EXPECT_THAT(Eval(huge + "return cmsgpack.pack(t)"), IsErrorWith("not enough memory"));
  EXPECT_THAT(Eval(huge + "return cjson.new().new().encode(t)"), IsErrorWith("not enough memory"));
  EXPECT_THAT(Eval("return cjson.decode('[' .. ('{},'):rep(400000) .. '1]')"), IsErrorWith("not enough memory"));
  EXPECT_THAT(Eval("cjson.encode_sparse_array(false, 0) return cjson.encode{[2e9] = 1}"), IsErrorWith("too long"));
  EXPECT_THAT(Eval("cjson.encode_sparse_array(true) return cjson.encode{[2e9] = 1}"), IsBulk(R"({"2000000000":1})"));
}

TEST_F(Sandbox, NothingThatMeetsTheMemoryLimitEndsTheProcess) {
  Run("CONFIG", "SET", "proto-max-bulk-len", "1mb");
  const std::string prologue = R"(
    local many, hoard, count = {}, {}, 0
    for i = 1, 3000 do many[i], hoard[i] = i, false end
    local function idle() while true do coroutine.yield() end end
    local function dive() return 1 + dive() end
    local fresh, wrapped, json = coroutine.create(idle), coroutine.wrap(idle), cjson.new()
    local block = ('x'):rep(65536)
    local function keep(size) hoard[count + 1] = block:sub(1, size) .. count count = count + 1 end
    local function fill()
      select('#', unpack(many))
      collectgarbage('stop')
      for _, size in ipairs{65000, 4000, 200, 0} do while pcall(keep, size) do end end
    end
  )";
  for (const std::string attempt : {
           "(function(...) fill() return coroutine.resume(fresh, ...) end)(unpack(many))",
           "(function(...) fill() return wrapped(...) end)(unpack(many))",
           R"(coroutine.wrap(function() local outer = coroutine.running()
                coroutine.wrap(function(...) fill() coroutine.resume(outer, ...) end)(unpack(many)) end)())",
           R"(local function nest(n) if n == 0 then fill() end coroutine.resume(many[n + 1], n + 1) end
              for i = 1, 300 do many[i] = coroutine.create(nest) end nest(0))",
           "fill() xpcall(error, error)",
           "fill() xpcall(dive, dive)",
           "fill() loadstring('return {1, 2, 3}')()",
           "fill() json.decode(json.encode(many))",
           "fill() cmsgpack.unpack(cmsgpack.pack(many))",
           "fill() struct.unpack('c9', struct.pack('c9', block))",
           "fill() redis.call('COMMAND', 'INFO', 'get')",
           "fill() block:gsub('x', tostring)",
       }) {
    EXPECT_THAT(Eval(prologue + attempt), testing::AnyOf(IsNil(), IsErrorWith("not enough memory"))) << attempt;
    EXPECT_THAT(Eval("return coroutine.wrap(function(a) return a + 1 end)(1)"), IsInteger(2));
  }
}

TEST_F(Sandbox, GarbageDoesNotStayBetweenRuns) {
  const auto heap = [&] { return std::stoll(InfoField("used_memory_vm_total")); };
  constexpr int64_t kSmall = 2 << 20;
  Eval("local t = {} for i = 1, 100000 do t[i] = 'value ' .. i end");
  EXPECT_LT(heap(), kSmall);
  Eval("return #(ARGV[1] .. 'x')", std::string(8 << 20, 'x'));
  EXPECT_LT(heap(), kSmall);
  Run("FUNCTION", "LOAD",
      "#!lua name=big\nlocal s = ('x'):rep(8e6) redis.register_function('f', function() return #s end)");
  Run("FUNCTION", "DELETE", "big");
  EXPECT_LT(heap(), kSmall);
}

TEST_F(Sandbox, CompilingDrivesTheCollector) {
  EXPECT_THAT(Eval(R"(
    for i = 1, 300 do loadstring('return {' .. ('{' .. i .. '},'):rep(3000) .. '}') end
    return collectgarbage('count') < 4000)"),
              IsInteger(1));
}

TEST_F(Sandbox, EqualStringsAreOneWhileTheCollectorRuns) {
  EXPECT_THAT(Eval(R"(
    collectgarbage('setpause', 0)
    local kept = {}
    local function name(i) return ('x'):rep(i % 7 * 100) .. i % 500 end
    for i = 1, 20000 do
      local text = name(i)
      if i % 11 == 0 then kept[text] = i end
    end
    for text, i in pairs(kept) do assert(text == name(i) and kept[name(i)] == i) end
    return 1)"),
              IsInteger(1));
}

// Were only some bytes hashed, these keys would all collide, and come in another order.
TEST_F(Sandbox, LongKeysOfATableComeInTheOrderOfRedis) {
  EXPECT_THAT(Eval(R"(
    local t, order = {}, ''
    for i = 1, 9 do t[('k'):rep(100) .. i .. '.'] = i end
    for _, i in pairs(t) do order = order .. i end
    return order)"),
              IsBulk("362975814"));
}

}  // namespace
}  // namespace ketch
