#include <algorithm>
#include <bit>
#include <cmath>
#include <ctime>
#include <string>

#include "interpreter.h"
#include "libraries.h"
#include "read_only.h"

extern "C" {
#include <lua-bitop.h>
}

namespace ketch {
namespace {

// Everything else that the libraries define is left out, whatever a later build of Lua may add.
constexpr const char* kGlobalNames[] = {
    "_VERSION", "assert",   "collectgarbage", "error",    "gcinfo", "getmetatable", "ipairs", "load",
    "next",     "pairs",    "loadstring",     "pcall",    "rawget", "rawequal",     "rawset", "select",
    "type",     "tonumber", "setmetatable",   "tostring", "unpack", "xpcall"};
constexpr const char* kLibraryNames[] = {"bit", "cjson",  "cmsgpack", "coroutine", "math",
                                         "os",  "string", "struct",   "table"};

// Lua's matcher recurses once for each of these in a pattern, and does not watch the C stack.
constexpr std::string_view kRecursingSymbols = "?*+-()";
constexpr ptrdiff_t kMaxRecursingSymbols = 5000;

int ReturnCompiled(lua_State* lua, std::string_view source, const char* chunk_name) {
  if (Compile(lua, source, chunk_name)) return 1;
  lua_pushnil(lua);
  lua_insert(lua, -2);
  return 2;
}

int LoadString(lua_State* lua) {
  const std::string_view source = CheckString(lua, 1);
  return ReturnCompiled(lua, source, luaL_optstring(lua, 2, lua_tostring(lua, 1)));
}

// All pieces are read first, since the reader could start the collector if it ran while the parser does.
int LoadPieces(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TFUNCTION);
  const char* const chunk_name = luaL_optstring(lua, 2, "=(load)");
  Interpreter& interpreter = Interpreter::Of(lua);
  std::string source;
  for (;; lua_pop(lua, 1)) {
    interpreter.Poll(lua);
    lua_pushvalue(lua, 1);
    if (lua_pcall(lua, 0, 1, 0) != 0) break;
    if (!lua_isnil(lua, -1) && lua_isstring(lua, -1) == 0) {
      PushString(lua, "reader function must return a string");
      break;
    }
    const std::string_view piece = ToString(lua, -1);
    if (piece.empty()) return ReturnCompiled(lua, source, chunk_name);
    interpreter.RequireRoom(lua, source.size() + piece.size());
    source += piece;
  }
  lua_pushnil(lua);
  lua_insert(lua, -2);
  return 2;
}

// Scripts expect a string from pcall, also where a command has raised {err = ...}.
int ProtectedCall(lua_State* lua) {
  luaL_checkany(lua, 1);
  const bool succeeded = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0) == 0;
  if (!succeeded && lua_istable(lua, 1) && PushField(lua, 1, "err", LUA_TSTRING)) lua_replace(lua, 1);
  luaL_checkstack(lua, 1, "too many results");
  lua_pushboolean(lua, succeeded ? 1 : 0);
  lua_insert(lua, 1);
  return lua_gettop(lua);
}

// The error that stops a script is raised inside the hook, where Lua calls no hooks. A handler that ran there could
// never be stopped.
int HandleUnlessStopping(lua_State* lua) {
  lua_settop(lua, 1);
  if (Interpreter::Of(lua).stopping()) return 1;
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_insert(lua, 1);
  lua_call(lua, 1, 1);
  return 1;
}

int GuardHandler(lua_State* lua) {
  if (lua_isfunction(lua, 2)) {
    lua_settop(lua, 2);
    lua_pushcclosure(lua, HandleUnlessStopping, 1);
  }
  return CallGuarded(lua);
}

// Each coroutine counts its own instructions, so a tree of short ones would never reach the hook.
int GuardNewCoroutine(lua_State* lua) {
  Interpreter::Of(lua).Poll(lua);
  return CallGuarded(lua);
}

// Lua moves the arguments to the coroutine's stack before it protects that thread from errors.
int GuardResume(lua_State* lua) {
  if (lua_State* const coroutine = lua_tothread(lua, 1))
    Interpreter::Of(lua).ReserveStack(lua, coroutine, lua_gettop(lua));
  return CallGuarded(lua);
}

// The function that coroutine.wrap gives has its coroutine as its upvalue.
int GuardWrappedResume(lua_State* lua) {
  Interpreter::Of(lua).ReserveStack(lua, lua_tothread(lua, lua_upvalueindex(1)), lua_gettop(lua) + 1);
  return CallGuarded(lua);
}

int GuardWrap(lua_State* lua) {
  GuardNewCoroutine(lua);
  GuardFunction(lua, GuardWrappedResume);
  return 1;
}

int GuardCollector(lua_State* lua) {
  Interpreter::Of(lua).UndoAfterRun([](lua_State* main_thread) {
    lua_gc(main_thread, LUA_GCSETPAUSE, LUAI_GCPAUSE);
    lua_gc(main_thread, LUA_GCSETSTEPMUL, LUAI_GCMUL);
    lua_gc(main_thread, LUA_GCRESTART, 0);
  });
  return CallGuarded(lua);
}

// Lua's own overflows an int when it counts the results.
int Unpack(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const int64_t first = luaL_optint(lua, 2, 1);
  const int64_t last = lua_isnoneornil(lua, 3) ? static_cast<int>(lua_objlen(lua, 1)) : luaL_checkint(lua, 3);
  const int count = static_cast<int>(std::clamp<int64_t>(last - first + 1, 0, LUAI_MAXCSTACK + 1));
  if (lua_checkstack(lua, count) == 0) Raise(lua, "too many results to unpack");
  for (int64_t index = first; index <= last; ++index) lua_rawgeti(lua, 1, static_cast<int>(index));
  return count;
}

int GuardRepeat(lua_State* lua) {
  const size_t size = CheckString(lua, 1).size();
  const int count = luaL_checkint(lua, 2);
  if (size == 0 || count <= 0) {
    PushString(lua, "");
    return 1;
  }
  Interpreter::Of(lua).RequireRoom(lua, size * static_cast<size_t>(count));
  return CallGuarded(lua);
}

int GuardPattern(lua_State* lua) {
  const std::string_view pattern = lua_type(lua, 2) == LUA_TSTRING ? ToString(lua, 2) : "";
  const auto recurses = [](char c) { return kRecursingSymbols.find(c) != std::string_view::npos; };
  if (std::ssize(pattern) > kMaxRecursingSymbols &&
      std::count_if(pattern.begin(), pattern.end(), recurses) > kMaxRecursingSymbols) {
    Raise(lua, "pattern too complex");
  }
  return CallGuarded(lua);
}

int GuardFind(lua_State* lua) {
  const bool plain = lua_toboolean(lua, 4) != 0;
  return plain ? CallGuarded(lua) : GuardPattern(lua);
}

// The library negates a negative width, which leaves the least int negative, and then writes before its buffer.
int GuardToHex(lua_State* lua) {
  if (lua_isnumber(lua, 2) != 0) {
    constexpr double kRoundsIntoLowBits = 0x1.8p52;  // How the library reduces a number to 32 bits.
    const auto width = static_cast<int32_t>(std::bit_cast<uint64_t>(lua_tonumber(lua, 2) + kRoundsIntoLowBits));
    lua_pushinteger(lua, std::clamp(width, -8, 8));
    lua_replace(lua, 2);
  }
  return CallGuarded(lua);
}

int RandomNumber(lua_State* lua) {
  const double fraction = Interpreter::Of(lua).RandomFraction();
  const int arguments = lua_gettop(lua);
  if (arguments > 2) Raise(lua, "wrong number of arguments");
  if (arguments == 0) {
    lua_pushnumber(lua, fraction);
    return 1;
  }
  const double low = arguments == 2 ? luaL_checkint(lua, 1) : 1;
  const double high = luaL_checkint(lua, arguments);
  luaL_argcheck(lua, low <= high, arguments, "interval is empty");
  lua_pushnumber(lua, std::floor(fraction * (high - low + 1)) + low);
  return 1;
}

int SeedRandom(lua_State* lua) {
  Interpreter::Of(lua).SeedRandom(static_cast<uint32_t>(luaL_checkinteger(lua, 1)));
  return 0;
}

int ProcessorSeconds(lua_State* lua) {
  lua_pushnumber(lua, static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
  return 1;
}

// Fills the state's first table of globals, which no script gets to see.
void OpenLibraries(lua_State* lua) {
  const int top = lua_gettop(lua);
  for (const lua_CFunction open : {luaopen_base, luaopen_table, luaopen_string, luaopen_math, luaopen_bit}) {
    lua_pushcfunction(lua, open);
    lua_call(lua, 0, 0);
  }
  PushJsonLibrary(lua);
  lua_setglobal(lua, "cjson");
  PushMessagePackLibrary(lua);
  lua_setglobal(lua, "cmsgpack");
  PushStructLibrary(lua);
  lua_setglobal(lua, "struct");
  lua_pushcfunction(lua, ProcessorSeconds);
  WrapInTable(lua, "clock");
  lua_setglobal(lua, "os");

  lua_getglobal(lua, "bit");
  GuardFunctions(lua, {{"tohex", GuardToHex}});
  lua_getglobal(lua, "coroutine");
  GuardFunctions(lua, {{"create", GuardNewCoroutine}, {"resume", GuardResume}, {"wrap", GuardWrap}});
  lua_getglobal(lua, "math");
  SetFunctions(lua, {{"random", RandomNumber}, {"randomseed", SeedRandom}});
  lua_getglobal(lua, "string");
  GuardFunctions(lua, {{"rep", GuardRepeat},
                       {"find", GuardFind},
                       {"match", GuardPattern},
                       {"gmatch", GuardPattern},
                       {"gfind", GuardPattern},
                       {"gsub", GuardPattern}});
  lua_pushvalue(lua, LUA_GLOBALSINDEX);
  SetFunctions(lua, {{"load", LoadPieces}, {"loadstring", LoadString}, {"pcall", ProtectedCall}, {"unpack", Unpack}});
  GuardFunctions(lua, {{"xpcall", GuardHandler}, {"collectgarbage", GuardCollector}});
  GuardRawAccess(lua);
  lua_settop(lua, top);
}

}  // namespace

void PushSandboxGlobals(lua_State* lua) {
  OpenLibraries(lua);
  lua_newtable(lua);
  for (const char* name : kGlobalNames) {
    lua_getglobal(lua, name);
    lua_setfield(lua, -2, name);
  }
  for (const char* name : kLibraryNames) {
    lua_getglobal(lua, name);
    MakeReadOnly(lua);
    lua_setfield(lua, -2, name);
  }
  RefuseMissingNames(lua);
}

}  // namespace ketch
