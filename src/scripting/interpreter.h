#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/function_ref.h"
#include "ketch/base/random.h"
#include "lua_stack.h"

namespace ketch {

// How deep the tables in a reply or a MessagePack string may nest.
inline constexpr int kMaxNesting = 1000;

// A Lua state with the sandbox's libraries, which runs code within a bound on memory and can always stop it.
//
// Only Run bounds memory. Between runs no allocation fails and no script's code is called, so the stack can be used
// without protection.
class Interpreter {
 public:
  // Asked every so often while code runs. An answer other than "" ends the run with that error.
  using Watchdog = FunctionRef<std::string_view()>;

  struct Failure {
    std::string error;     // It begins with its code.
    std::string place;     // As "@user_script:3", or empty.
    bool counted = false;  // It came from a command, so the statistics have it already.
  };

  explicit Interpreter(Random& random);
  ~Interpreter();
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;

  static Interpreter& Of(lua_State* thread);

  lua_State* lua() const { return lua_; }
  size_t used_memory() const { return used_; }

  // Ends the command with `error` and the reason if the source does not compile.
  LuaReference CompileOrFail(std::string_view source, const char* chunk_name, std::string_view error);

  // Pops a value, and makes it a global that scripts can read.
  void SetGlobal(const char* name);

  // While it lives, scripts find their globals in another table, which it pops.
  class OtherGlobals {
   public:
    explicit OtherGlobals(Interpreter& interpreter);
    ~OtherGlobals();
    OtherGlobals(const OtherGlobals&) = delete;
    OtherGlobals& operator=(const OtherGlobals&) = delete;

   private:
    lua_State* lua_;
  };

  // Pops a function and its arguments, and calls it. The heap may grow by `allowance` bytes. On success, `use_result`
  // finds the result on top of the stack.
  std::optional<Failure> Run(int arguments, size_t allowance, Watchdog watchdog, FunctionRef<void()> use_result);

  // Only allocation drives Lua's collector, so garbage stays, and counts against maxmemory, until later scripts have
  // doubled the heap. The first is for after a run, and costs no more than about what the run did.
  void CollectIfGrown();
  void Collect();

  // The rest is for the libraries, during a run.

  // Asks the watchdog, and raises its error if it has one.
  void Poll(lua_State* thread);
  bool stopping() const { return !stop_error_.empty(); }

  // Raises an error unless this many more bytes fit the allowance.
  void RequireRoom(lua_State* thread, size_t bytes) const;
  bool HasRoom(size_t bytes) const { return used_ <= limit_ && bytes <= limit_ - used_; }

  // Takes memory that the run keeps outside the heap from its allowance.
  void Charge(lua_State* thread, size_t bytes);

  // Makes room on the stack of another thread. Lua ends the process if that fails while the thread is not running.
  void ReserveStack(lua_State* thread, lua_State* other, int slots);

  // For a change to shared state, which the next run must not see.
  using Undo = void (*)(lua_State*);
  void UndoAfterRun(Undo undo);

  // The generator of math.random. Each run starts it afresh.
  double RandomFraction();
  void SeedRandom(uint32_t seed);

 private:
  static void* Resize(void* interpreter, void* block, size_t old_size, size_t new_size);
  static void OnInstructions(lua_State* thread, lua_Debug* event);
  static int OnError(lua_State* thread);
  static int OnPanic(lua_State* thread);
  Failure DescribeFailure(int status, size_t allowance);

  Random& random_;
  size_t used_ = 0;
  size_t limit_ = SIZE_MAX;
  size_t used_when_idle_ = 0;
  lua_State* lua_;

  const Watchdog* watchdog_ = nullptr;
  std::string_view stop_error_;
  std::string error_place_;
  std::vector<Undo> undos_;
  std::optional<uint64_t> random_state_;
};

// Compiles source text, and never bytecode. Pushes the function and returns true, or pushes the reason.
bool Compile(lua_State* lua, std::string_view source, const char* chunk_name);

}  // namespace ketch
