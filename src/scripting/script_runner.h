#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "interpreter.h"
#include "ketch/dispatch/dispatcher.h"
#include "script_flags.h"

namespace ketch {

enum class ScriptKind : uint8_t { kEval, kFunction };

// Runs one script or function at a time, and the commands that it calls. While one is overdue, it serves the other
// clients and answers most of what they send with -BUSY.
class ScriptRunner final : private Gate {
 public:
  struct Script {
    ScriptKind kind;
    std::string_view name;
    std::optional<ScriptFlags> flags;  // A script without a shebang declares none.
  };

  // The state of the script that is running.
  struct Running {
    const Script& script;
    Call& call;
    Client& client;  // Its commands run as this client.
    SteadyTime began;
    bool read_only;
    Audiences audiences = kToAll;
    bool wrote = false;
    bool overdue = false;
    bool killed = false;
  };

  ScriptRunner(Dispatcher& dispatcher, std::function<void()> serve_others);

  // Ends the command if the script's flags do not let it run here and now, or in an _RO form.
  static void CheckFlags(const Call& call, const Script& script);

  // Pops a function and its arguments from the interpreter's stack, runs it, and answers the call.
  void Run(Call& call, const Script& script, Interpreter& interpreter, int arguments);

  // Null between scripts.
  Running* running() const { return running_; }

  // Runs a command for the script, and returns its reply, which lasts until the next.
  std::string_view RunCommand(Words words) noexcept;

  // SCRIPT KILL and FUNCTION KILL.
  void Kill(Call& call, ScriptKind kind);

  // Ends the running script whatever it has written, because the server is stopping.
  void Abort();

  // Ends the command with -BUSY if a script of the other kind is running.
  void RefuseIfBusyWithOther(ScriptKind kind) const;

  // By how many bytes one run may grow Lua's heap, and how long its reply may be.
  size_t MemoryAllowance() const;

  void set_safe_nesting(bool allowed) { safe_nesting_ = allowed; }

  Dispatcher& dispatcher() const { return dispatcher_; }

 private:
  Verdict Check(Client& client, const Request& request, Origin origin) override;
  Client& ClientFor(const Client& caller);
  std::string_view Watch() noexcept;
  std::string_view Refusal(const Request& request) const;
  std::string_view BusyError() const;

  Dispatcher& dispatcher_;
  std::function<void()> serve_others_;
  std::unique_ptr<Client> user_client_;
  std::unique_ptr<Client> replay_client_;
  Running* running_ = nullptr;
  bool aborted_ = false;
  bool safe_nesting_ = false;
};

// Takes "numkeys [key ...] [arg ...]", with numkeys already read.
struct ScriptArguments {
  ScriptArguments(Arguments& arguments, int64_t key_count);

  Words keys;
  Words others;
};

// Takes the [ASYNC|SYNC] of a FLUSH, if that is all there is. Both free at once.
inline bool TakeFlushMode(Arguments& arguments) {
  return arguments.empty() ||
         (arguments.remaining() == 1 && (arguments.TakeOption("SYNC") || arguments.TakeOption("ASYNC")));
}

inline constexpr CommandFlags kRunsScript = kNoScript | kStale | kSkipMonitor | kNoMandatoryKeys;
inline constexpr KeySpec kScriptKeys = CountedKeys(kEditsKey | kAccess | kUpdate, 2);
inline constexpr KeySpec kReadOnlyScriptKeys = CountedKeys(kReadsKey | kAccess, 2);

}  // namespace ketch
