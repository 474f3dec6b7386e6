#include "interpreter.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "conversions.h"
#include "ketch/base/command_error.h"
#include "ketch/base/log.h"
#include "ketch/base/memory.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "libraries.h"
#include "read_only.h"

namespace ketch {
namespace {

// What stays at the bottom of the main thread's stack, out of the scripts' reach.
constexpr int kErrorHandler = 1;
constexpr int kGlobals = 2;
constexpr int kBallast = 3;

// The collector starts a cycle whenever the heap has doubled. A block that takes no time to mark keeps it from marking
// all the libraries again after every few calls.
constexpr size_t kBallastSize = size_t{256} << 10;

// Lua makes these strings where no error could be caught. That takes no memory if they exist already.
constexpr const char* kUnprotectedMessages[] = {"error in error handling", "C stack overflow",
                                                "cannot resume non-suspended coroutine"};

constexpr size_t kNegligibleGarbage = size_t{1} << 20;

constexpr int kInstructionsPerPoll = 10'000;

// Lua's lexer counts in ints, which a gigabyte of text can overflow.
constexpr size_t kMaxSourceSize = size_t{256} << 20;

// The generator of drand48, so that a seed gives the numbers that it gives in Redis.
constexpr uint64_t kRandomMultiplier = 0x5DEECE66D;
constexpr uint64_t kRandomIncrement = 0xB;
constexpr uint64_t kRandomLowBits = 0x330E;
constexpr uint64_t kRandomMask = (uint64_t{1} << 48) - 1;

std::string DescribeValue(lua_State* lua, int index) {
  if (lua_isstring(lua, index) != 0) return std::string(UpToNul(ToString(lua, index)));
  if (lua_isboolean(lua, index)) return lua_toboolean(lua, index) != 0 ? "true" : "false";
  return luaL_typename(lua, index);
}

}  // namespace

Interpreter::Interpreter(Random& random) : random_(random), lua_(lua_newstate(Resize, this)) {
  lua_atpanic(lua_, OnPanic);
  for (const char* message : kUnprotectedMessages) {
    lua_pushboolean(lua_, 1);
    lua_setfield(lua_, LUA_REGISTRYINDEX, message);
  }
  lua_pushcfunction(lua_, OnError);
  PushSandboxGlobals(lua_);
  lua_newuserdata(lua_, kBallastSize);

  lua_pushvalue(lua_, kGlobals);
  MakeReadOnly(lua_);
  lua_pushvalue(lua_, -1);
  SetGlobal("_G");
  lua_replace(lua_, LUA_GLOBALSINDEX);
  lua_sethook(lua_, OnInstructions, LUA_MASKCOUNT, kInstructionsPerPoll);
}

Interpreter::~Interpreter() { lua_close(lua_); }

Interpreter& Interpreter::Of(lua_State* thread) {
  void* interpreter = nullptr;
  lua_getallocf(thread, &interpreter);
  return *static_cast<Interpreter*>(interpreter);
}

void* Interpreter::Resize(void* interpreter, void* block, size_t old_size, size_t new_size) {
  Interpreter& self = *static_cast<Interpreter*>(interpreter);
  if (new_size > old_size && !self.HasRoom(new_size - old_size)) [[unlikely]] {
    return nullptr;
  }
  self.used_ = self.used_ - old_size + new_size;
  if (new_size != 0) return block == nullptr ? Allocate(new_size) : Reallocate(block, new_size);
  Free(block);
  return nullptr;
}

LuaReference Interpreter::CompileOrFail(std::string_view source, const char* chunk_name, std::string_view error) {
  if (Compile(lua_, source, chunk_name)) return LuaReference(lua_);
  const std::string message = Concat({error, UpToNul(ToString(lua_, -1))});
  lua_pop(lua_, 1);
  CollectIfGrown();
  Fail(message);
}

void Interpreter::SetGlobal(const char* name) { lua_setfield(lua_, kGlobals, name); }

Interpreter::OtherGlobals::OtherGlobals(Interpreter& interpreter) : lua_(interpreter.lua_) {
  SetViewedTable(lua_, LUA_GLOBALSINDEX);
}

Interpreter::OtherGlobals::~OtherGlobals() {
  lua_pushvalue(lua_, kGlobals);
  SetViewedTable(lua_, LUA_GLOBALSINDEX);
}

std::optional<Interpreter::Failure> Interpreter::Run(int arguments, size_t allowance, Watchdog watchdog,
                                                     FunctionRef<void()> use_result) {
  watchdog_ = &watchdog;
  limit_ = used_ + std::min(allowance, SIZE_MAX - used_);
  const int status = lua_pcall(lua_, arguments, 1, kErrorHandler);
  limit_ = SIZE_MAX;
  watchdog_ = nullptr;

  std::optional<Failure> failure;
  if (status == 0 && !stopping()) {
    use_result();
  } else {
    failure = DescribeFailure(status, allowance);
  }
  lua_settop(lua_, kBallast);

  stop_error_ = {};
  random_state_.reset();
  for (const Undo undo : undos_) undo(lua_);
  undos_.clear();
  return failure;
}

void Interpreter::CollectIfGrown() {
  if (used_ > used_when_idle_ + std::max(used_when_idle_ / 4, kNegligibleGarbage)) Collect();
  used_when_idle_ = used_;
}

void Interpreter::Collect() {
  // Each cycle only halves the stacks, the table of strings and the buffer for concatenation.
  do {
    used_when_idle_ = used_;
    lua_gc(lua_, LUA_GCCOLLECT, 0);
  } while (used_ + std::max(used_ / 8, kNegligibleGarbage) < used_when_idle_);
  used_when_idle_ = used_;
}

Interpreter::Failure Interpreter::DescribeFailure(int status, size_t allowance) {
  Failure failure = {.place = std::exchange(error_place_, {})};
  const int error = lua_gettop(lua_);
  if (stopping()) {
    failure.error = stop_error_;
  } else if (status == LUA_ERRMEM) {
    failure.error = Concat({"ERR not enough memory: a script may use ", NumberText(allowance), " bytes"});
  } else if (lua_istable(lua_, error)) {
    failure.error = UpToNul(StringField(lua_, error, "err").value_or("ERR unknown error"));
    failure.counted = IsCountedError(lua_, error);
  } else {
    failure.error = "ERR " + DescribeValue(lua_, error);
  }
  return failure;
}

int Interpreter::OnError(lua_State* thread) {
  // The place is that of the function that failed, or of its caller if it is a library's.
  for (int level = 1; level <= 2; ++level) {
    lua_Debug frame;
    if (lua_getstack(thread, level, &frame) == 0 || lua_getinfo(thread, "Sl", &frame) == 0) break;
    Of(thread).error_place_ = Concat({frame.source, ":", NumberText(frame.currentline)});
    if (std::string_view(frame.what) != "C") break;
  }
  return 1;
}

// Lua would exit without a word.
int Interpreter::OnPanic(lua_State* thread) {
  LogWarning("Lua has raised an error where nothing can catch it: {}.", DescribeValue(thread, -1));
  std::abort();
}

void Interpreter::OnInstructions(lua_State* thread, lua_Debug* /*event*/) {
  Of(thread).Poll(thread);
  if (lua_gethookcount(thread) == 1) lua_sethook(thread, OnInstructions, LUA_MASKCOUNT, kInstructionsPerPoll);
}

void Interpreter::Poll(lua_State* thread) {
  if (!stopping()) stop_error_ = (*watchdog_)();
  if (!stopping()) return;
  // From now on each instruction fails, so the code that catches this error cannot go on either.
  lua_sethook(thread, OnInstructions, LUA_MASKCOUNT, 1);
  RaiseErrorReply(thread, stop_error_);
}

void Interpreter::RequireRoom(lua_State* thread, size_t bytes) const {
  if (!HasRoom(bytes)) Raise(thread, "not enough memory");
}

void Interpreter::Charge(lua_State* thread, size_t bytes) {
  RequireRoom(thread, bytes);
  limit_ -= bytes;
}

// The stack may double, which takes the heap beyond its limit. But then the first line stops the next call.
void Interpreter::ReserveStack(lua_State* thread, lua_State* other, int slots) {
  RequireRoom(thread, 0);
  const size_t limit = std::exchange(limit_, SIZE_MAX);
  lua_checkstack(other, slots);
  limit_ = limit;
}

void Interpreter::UndoAfterRun(Undo undo) {
  if (std::find(undos_.begin(), undos_.end(), undo) == undos_.end()) undos_.push_back(undo);
}

double Interpreter::RandomFraction() {
  const uint64_t previous = random_state_ ? *random_state_ : random_.Next();
  const uint64_t state = (previous * kRandomMultiplier + kRandomIncrement) & kRandomMask;
  random_state_ = state;
  return static_cast<double>((state >> 17) % INT32_MAX) / INT32_MAX;
}

void Interpreter::SeedRandom(uint32_t seed) { random_state_ = uint64_t{seed} << 16 | kRandomLowBits; }

bool Compile(lua_State* lua, std::string_view source, const char* chunk_name) {
  if (source.size() > kMaxSourceSize) {
    PushString(lua, "the source is longer than 256 MiB");
    return false;
  }
  // Lua takes a chunk that begins with ESC for bytecode. After a space it is the syntax error that it should be.
  if (source.starts_with('\033')) source = " \033";

  // The parser does not anchor the chunk's name, so a collection now could free it.
  const int kilobytes_before = lua_gc(lua, LUA_GCCOUNT, 0);
  lua_gc(lua, LUA_GCSTOP, 0);
  const int status = luaL_loadbuffer(lua, source.data(), source.size(), chunk_name);
  // This restarts it, with the work that it has missed. A plain restart forgives that, and it would fall ever further
  // behind.
  lua_gc(lua, LUA_GCSTEP, std::max(lua_gc(lua, LUA_GCCOUNT, 0) - kilobytes_before, 0));
  return status == 0;
}

}  // namespace ketch
