#include "redis_library.h"

#include <array>
#include <span>
#include <string>
#include <vector>

#include "conversions.h"
#include "ketch/base/log.h"
#include "ketch/base/redis_version.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/hashing/sha.h"
#include "read_only.h"

namespace ketch {
namespace {

// The arguments of a Lua call as the words of a command. The usual few take no allocation.
class CommandWords {
 public:
  explicit CommandWords(lua_State* lua) {
    const auto count = static_cast<size_t>(lua_gettop(lua));
    if (count > kFew) {
      many_words_.resize(count);
      many_digits_.resize(count);
    }
    words_ = count > kFew ? std::span(many_words_) : std::span(few_words_).first(count);
    Digits* const digits = count > kFew ? many_digits_.data() : few_digits_.data();

    if (count == 0) error_ = "ERR Please specify at least one argument for this redis lib call";
    for (size_t i = 0; i < count; ++i) {
      const int argument = static_cast<int>(i) + 1;
      const int type = lua_type(lua, argument);
      if (type == LUA_TSTRING) {
        words_[i] = ToString(lua, argument);
      } else if (type == LUA_TNUMBER) {
        words_[i] = {digits[i].data(), FormatArgument(digits[i].data(), lua_tonumber(lua, argument))};
      } else {
        error_ = "ERR Lua redis lib command arguments must be strings or integers";
      }
    }
  }

  Words words() const { return words_; }

  // Empty if the arguments make a command.
  std::string_view error() const { return error_; }

 private:
  static constexpr size_t kFew = 12;
  using Digits = std::array<char, kMaxDoubleLength>;

  std::array<std::string_view, kFew> few_words_;
  std::array<Digits, kFew> few_digits_;
  std::vector<std::string_view> many_words_;
  std::vector<Digits> many_digits_;
  std::span<std::string_view> words_;
  std::string_view error_;
};

// Only a running script can reach the functions that use this.
ScriptRunner::Running& RunningScript(lua_State* lua) { return *ContextOf<ScriptRunner>(lua).running(); }

int ReturnError(lua_State* lua, std::string_view error) {
  PushString(lua, error);
  WrapInTable(lua, "err");
  return 1;
}

// Pushes the reply, and returns whether it is other than an error.
bool RunCommand(lua_State* lua) {
  // A coroutine's caller runs on for a while after the coroutine has been stopped.
  if (Interpreter& interpreter = Interpreter::Of(lua); interpreter.stopping()) interpreter.Poll(lua);
  const CommandWords command(lua);
  if (!command.error().empty()) {
    ReturnError(lua, command.error());
    return false;
  }
  const std::string_view reply = ContextOf<ScriptRunner>(lua).RunCommand(command.words());
  PushReply(lua, reply);
  return !reply.starts_with('-');
}

int CallOrRaise(lua_State* lua) {
  if (!RunCommand(lua)) RaiseTop(lua);
  return 1;
}

int CallOrReturnError(lua_State* lua) {
  RunCommand(lua);
  return 1;
}

constexpr std::string_view kWrongArguments = "ERR wrong number or type of arguments";

bool HasOneString(lua_State* lua) { return lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING; }

int ErrorReply(lua_State* lua) {
  if (!HasOneString(lua)) return ReturnError(lua, kWrongArguments);
  std::string_view text = UpToNul(ToString(lua, 1));
  if (text.starts_with('-')) text.remove_prefix(1);
  const size_t space = text.find(' ');
  const bool has_code = space != std::string_view::npos;
  std::string_view message = has_code ? text.substr(space + 1) : text;
  message.remove_prefix(std::min(message.find_first_not_of("\r\n"), message.size()));
  message = message.substr(0, message.find_last_not_of("\r\n") + 1);
  return ReturnError(lua, Concat({has_code ? text.substr(0, space) : "ERR", " ", message}));
}

int StatusReply(lua_State* lua) {
  if (!HasOneString(lua)) return ReturnError(lua, kWrongArguments);
  WrapInTable(lua, "ok");
  return 1;
}

int Sha1Hex(lua_State* lua) {
  if (lua_gettop(lua) != 1) RaiseErrorReply(lua, "ERR wrong number of arguments");
  PushString(lua, ToHex(Sha1(ToString(lua, 1))));
  return 1;
}

int Log(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count < 2) RaiseErrorReply(lua, "ERR redis.log() requires two arguments or more.");
  if (lua_isnumber(lua, 1) == 0) RaiseErrorReply(lua, "ERR First argument must be a number (log level).");
  const lua_Integer level = lua_tointeger(lua, 1);
  if (level < 0 || level > static_cast<int>(LogLevel::kWarning)) RaiseErrorReply(lua, "ERR Invalid log level.");
  std::string line;
  for (int argument = 2; argument <= count; ++argument) {
    if (lua_isstring(lua, argument) == 0) continue;
    if (argument > 2) line += ' ';
    line += ToString(lua, argument);
    Interpreter::Of(lua).RequireRoom(lua, line.size());
  }
  WriteLog(static_cast<LogLevel>(level), "{}", fmt::make_format_args(line));
  return 0;
}

int SetProtocol(lua_State* lua) {
  if (lua_gettop(lua) != 1) RaiseErrorReply(lua, "ERR redis.setresp() requires one argument.");
  const lua_Integer version = lua_tointeger(lua, 1);
  if (version != 2 && version != 3) RaiseErrorReply(lua, "ERR RESP version must be 2 or 3.");
  RunningScript(lua).client.reply.set_protocol(static_cast<Protocol>(version));
  return 0;
}

int SetEffectTargets(lua_State* lua) {
  if (lua_gettop(lua) != 1) RaiseErrorReply(lua, "ERR redis.set_repl() requires one argument.");
  const lua_Integer targets = lua_tointeger(lua, 1);
  if ((targets & ~lua_Integer{kToAll}) != 0) {
    RaiseErrorReply(lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
  }
  RunningScript(lua).audiences = static_cast<Audiences>(targets);
  return 0;
}

int ReturnTrue(lua_State* lua) {
  lua_pushboolean(lua, 1);
  return 1;
}

int CheckAccess(lua_State* lua) {
  const CommandWords request(lua);
  if (!request.error().empty()) RaiseErrorReply(lua, request.error());
  Dispatcher& dispatcher = ContextOf<ScriptRunner>(lua).dispatcher();
  const RegisteredCommand* const command = dispatcher.commands().Resolve(request.words());
  if (command == nullptr) RaiseErrorReply(lua, "ERR Invalid command passed to redis.acl_check_cmd()");
  if (!command->AcceptsCount(request.words().size())) {
    RaiseErrorReply(lua, "ERR Wrong number of args for redis.acl_check_cmd()");
  }
  const Client& caller = *dispatcher.clients().running();
  const size_t database = RunningScript(lua).client.database;
  const bool permitted =
      dispatcher.clients().access().Permits(caller, {.command = command, .words = request.words()}, database);
  lua_pushboolean(lua, permitted ? 1 : 0);
  return 1;
}

// These two answer as they do in Redis when no debugger is attached.
int Breakpoint(lua_State* lua) {
  lua_pushboolean(lua, 0);
  return 1;
}
int Debug(lua_State* /*lua*/) { return 0; }

void SetConstants(lua_State* lua, std::initializer_list<std::pair<const char*, int>> constants) {
  for (const auto& [name, value] : constants) {
    lua_pushinteger(lua, value);
    lua_setfield(lua, -2, name);
  }
}

}  // namespace

void PushBasicRedisLibrary(lua_State* lua) {
  PushString(lua, kRedisVersion);
  WrapInTable(lua, "REDIS_VERSION");
  SetConstants(lua, {{"REDIS_VERSION_NUM", kRedisVersionNumber},
                     {"LOG_DEBUG", static_cast<int>(LogLevel::kDebug)},
                     {"LOG_VERBOSE", static_cast<int>(LogLevel::kVerbose)},
                     {"LOG_NOTICE", static_cast<int>(LogLevel::kNotice)},
                     {"LOG_WARNING", static_cast<int>(LogLevel::kWarning)}});
  SetFunctions(lua, {{"log", Log}});
}

void AddRedisLibrary(Interpreter& interpreter, ScriptRunner& runner, ScriptKind kind) {
  lua_State* const lua = interpreter.lua();
  PushBasicRedisLibrary(lua);
  SetConstants(lua, {{"REPL_NONE", 0},
                     {"REPL_AOF", kToLog},
                     {"REPL_REPLICA", kToReplicas},
                     {"REPL_SLAVE", kToReplicas},
                     {"REPL_ALL", kToAll}});
  SetFunctions(lua, {{"error_reply", ErrorReply}, {"status_reply", StatusReply}, {"sha1hex", Sha1Hex}});
  SetFunctions(lua,
               {{"call", CallOrRaise},
                {"pcall", CallOrReturnError},
                {"setresp", SetProtocol},
                {"set_repl", SetEffectTargets},
                {"acl_check_cmd", CheckAccess}},
               &runner);
  if (kind == ScriptKind::kEval) {
    SetFunctions(lua, {{"replicate_commands", ReturnTrue}, {"breakpoint", Breakpoint}, {"debug", Debug}});
  }
  MakeReadOnly(lua);
  lua_pushvalue(lua, -1);
  interpreter.SetGlobal("server");  // Its name in Valkey.
  interpreter.SetGlobal("redis");
}

}  // namespace ketch
