#include "function_commands.h"

#include <bit>

#include "conversions.h"
#include "ketch/base/glob.h"
#include "ketch/config/settings.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/dump_payload.h"

namespace ketch {
namespace {

using Policy = FunctionRegistry::Policy;

constexpr std::string_view kEngineName = "LUA";

void RefuseExtraArguments(const Call& call, size_t most) {
  if (call.args.remaining() <= most) return;
  Fail(Concat(
      {"ERR unknown subcommand or wrong number of arguments for '", call.args.words()[1], "'. Try FUNCTION HELP."}));
}

bool IsTimed(const Call& call) { return call.client.role == Client::Role::kUser; }

void Describe(ReplyWriter& reply, const Function& function) {
  reply.Map(3);
  reply.Bulk("name");
  reply.Bulk(function.name);
  reply.Bulk("description");
  reply.BulkOrNull(function.description);
  reply.Bulk("flags");
  reply.Set(static_cast<size_t>(std::popcount(function.flags)));
  for (const std::string_view name : kScriptFlagNames) {
    if ((function.flags & FindScriptFlag(name)) != 0) reply.Status(name);
  }
}

void Describe(ReplyWriter& reply, const Library& library, bool with_code) {
  reply.Map(with_code ? 4 : 3);
  reply.Bulk("library_name");
  reply.Bulk(library.name);
  reply.Bulk("engine");
  reply.Bulk(kEngineName);
  reply.Bulk("functions");
  reply.Array(library.functions.size());
  for (const auto& [key, function] : library.functions) Describe(reply, function);
  if (!with_code) return;
  reply.Bulk("library_code");
  reply.Bulk(library.source);
}

void Describe(ReplyWriter& reply, const ScriptRunner::Running& running, SteadyTime now) {
  reply.Map(3);
  reply.Bulk("name");
  reply.Bulk(running.script.name);
  reply.Bulk("command");
  reply.BulkArray(running.call.args.words());
  reply.Bulk("duration_ms");
  reply.Integer(std::chrono::floor<Milliseconds>(now - running.began).count());
}

std::vector<std::string> ReadSources(std::string_view payload) {
  const std::optional<Payload> unsealed = UnsealPayload(payload);
  if (!unsealed) Fail("ERR DUMP payload version or checksum are wrong");
  RdbInput in(unsealed->body.size());
  in.Show(unsealed->body, 0);
  std::vector<std::string> sources;
  try {
    while (!in.at_end()) {
      const auto opcode = in.Read<rdb::Opcode>();
      if (opcode == rdb::Opcode::kPrereleaseFunction) Fail("ERR Pre-GA function format not supported");
      if (opcode != rdb::Opcode::kFunctionLibrary) Fail("ERR given type is not a function");
      sources.emplace_back(in.ReadString());
      in.ForgetStrings();
    }
  } catch (const Damage&) {
    Fail("ERR Failed loading library payload");
  }
  return sources;
}

}  // namespace

FunctionCommands::FunctionCommands(FunctionRegistry& registry, ScriptRunner& runner)
    : registry_(registry), runner_(runner) {
  constexpr std::string_view kCallSyntax = "function numkeys [key ...] [arg ...]";
  constexpr std::string_view kOnAllShards = "request_policy:all_shards response_policy:all_succeeded";
  static constexpr Command kCommands[] = {
      {.name = "fcall",
       .syntax = kCallSyntax,
       .summary = "Runs a function of a loaded library.",
       .arity = -3,
       .flags = kRunsScript | kMayReplicate,
       .keys = {kScriptKeys},
       .refine_flags = FlagsByName,
       .run = Bind<&FunctionCommands::CallFunction>},
      {.name = "fcall_ro",
       .syntax = kCallSyntax,
       .summary = "Runs a function that has the flag no-writes.",
       .arity = -3,
       .flags = kRunsScript | kReadOnly,
       .keys = {kReadOnlyScriptKeys},
       .refine_flags = FlagsByName,
       .run = Bind<&FunctionCommands::CallFunction>},
      {.name = "function", .summary = "Manages the libraries of Lua functions.", .arity = -2},
      {.name = "function|load",
       .syntax = "[REPLACE] function-code",
       .summary = "Adds a library, and gives its name.",
       .arity = -3,
       .flags = kWrite | kDenyOom | kNoScript,
       .tips = kOnAllShards,
       .run = Bind<&FunctionCommands::Load>},
      {.name = "function|delete",
       .syntax = "library-name",
       .summary = "Removes a library with all its functions.",
       .arity = 3,
       .flags = kWrite | kNoScript,
       .tips = kOnAllShards,
       .run = Bind<&FunctionCommands::Delete>},
      {.name = "function|flush",
       .syntax = "[ASYNC|SYNC]",
       .summary = "Removes every library.",
       .arity = -2,
       .flags = kWrite | kNoScript,
       .tips = kOnAllShards,
       .run = Bind<&FunctionCommands::Flush>},
      {.name = "function|list",
       .syntax = "[LIBRARYNAME pattern] [WITHCODE]",
       .summary = "Describes the libraries and their functions.",
       .arity = -2,
       .flags = kNoScript,
       .tips = "nondeterministic_output_order",
       .run = Bind<&FunctionCommands::List>},
      {.name = "function|dump",
       .summary = "Gives all libraries in the form that FUNCTION RESTORE takes.",
       .arity = 2,
       .flags = kNoScript,
       .run = Bind<&FunctionCommands::Dump>},
      {.name = "function|restore",
       .syntax = "payload [FLUSH|APPEND|REPLACE]",
       .summary = "Adds all of the libraries in a dump, or none.",
       .arity = -3,
       .flags = kWrite | kDenyOom | kNoScript,
       .tips = kOnAllShards,
       .run = Bind<&FunctionCommands::Restore>},
      {.name = "function|stats",
       .summary = "Tells which function is running, and how many are loaded.",
       .arity = 2,
       .flags = kNoScript | kAllowBusy,
       .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
       .run = Bind<&FunctionCommands::Stats>},
      {.name = "function|kill",
       .summary = "Ends the running function, unless it has written.",
       .arity = 2,
       .flags = kNoScript | kAllowBusy,
       .tips = "request_policy:all_shards response_policy:one_succeeded",
       .run = Bind<&FunctionCommands::Kill>},
  };
  runner.dispatcher().commands().Add(group::kScripting, kCommands, this);
}

CommandFlags FunctionCommands::FlagsByName(const void* owner, Words words, CommandFlags flags) {
  const Function* const function = static_cast<const FunctionCommands*>(owner)->registry_.Find(words[1]);
  return function != nullptr ? WithScriptFlags(flags, function->flags) : flags;
}

void FunctionCommands::CallFunction(Call& call) {
  const Function* const function = registry_.Find(call.args.Take<Bytes>());
  if (function == nullptr) Fail("ERR Function not found");
  const ScriptArguments arguments(call.args, ToInteger(call.args.Take<Bytes>(), "ERR Bad number of keys provided"));
  const ScriptRunner::Script script = {ScriptKind::kFunction, function->name, function->flags};
  ScriptRunner::CheckFlags(call, script);

  Interpreter& interpreter = registry_.interpreter();
  function->callback.Push();
  PushWords(interpreter.lua(), arguments.keys);
  PushWords(interpreter.lua(), arguments.others);
  runner_.Run(call, script, interpreter, 2);
  interpreter.CollectIfGrown();
}

void FunctionCommands::Load(Call& call) {
  Policy policy = Policy::kKeepAll;
  while (call.args.remaining() > 1) {
    if (!call.args.TakeOption("REPLACE")) Fail(Concat({"ERR Unknown option given: ", call.args.Peek()}));
    policy = Policy::kReplaceNamesakes;
  }
  call.reply.Bulk(registry_.Load({std::string(call.args.Take<Bytes>())}, policy, IsTimed(call)).front());
  call.keyspace.CountChanges();
}

void FunctionCommands::Delete(Call& call) {
  if (!registry_.Delete(call.args.Take<Bytes>())) Fail("ERR Library not found");
  registry_.interpreter().Collect();
  call.keyspace.CountChanges();
  call.reply.Ok();
}

void FunctionCommands::Flush(Call& call) {
  RefuseExtraArguments(call, 1);
  if (!TakeFlushMode(call.args)) Fail("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  registry_.Clear();
  call.keyspace.CountChanges();
  call.reply.Ok();
}

void FunctionCommands::List(Call& call) {
  bool with_code = false;
  std::optional<Bytes> pattern;
  while (!call.args.empty()) {
    if (!with_code && call.args.TakeOption("WITHCODE")) {
      with_code = true;
    } else if (!pattern && call.args.TakeOption("LIBRARYNAME")) {
      if (call.args.empty()) Fail("ERR library name argument was not given");
      pattern = call.args.Take<Bytes>();
    } else {
      Fail(Concat({"ERR Unknown argument ", call.args.Peek()}));
    }
  }
  const ReplyWriter::Mark start = call.reply.mark();
  size_t count = 0;
  for (const auto& [name, library] : registry_.libraries()) {
    if (pattern && !GlobMatch(*pattern, name, LetterCase::kIgnore)) continue;
    Describe(call.reply, library, with_code);
    ++count;
  }
  call.reply.InsertHeader(start, &ReplyWriter::Array, count);
}

void FunctionCommands::Dump(Call& call) {
  RdbOutput body;
  for (const auto& [name, library] : registry_.libraries()) {
    body.Write(rdb::Opcode::kFunctionLibrary);
    body.WriteString(std::string_view(library.source));
  }
  call.reply.Bulk(SealPayload(body, rdb::kUsualVersion, call.settings().rdbcompression));
}

void FunctionCommands::Restore(Call& call) {
  RefuseExtraArguments(call, 2);
  const auto payload = call.args.Take<Bytes>();
  Policy policy = Policy::kKeepAll;
  if (call.args.TakeOption("FLUSH")) {
    policy = Policy::kDropAll;
  } else if (call.args.TakeOption("REPLACE")) {
    policy = Policy::kReplaceNamesakes;
  } else if (!call.args.empty() && !call.args.TakeOption("APPEND")) {
    Fail("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
  }
  registry_.Load(ReadSources(payload), policy, IsTimed(call));
  call.keyspace.CountChanges();
  call.reply.Ok();
}

void FunctionCommands::Stats(Call& call) {
  runner_.RefuseIfBusyWithOther(ScriptKind::kFunction);
  ReplyWriter& reply = call.reply;
  reply.Map(2);
  reply.Bulk("running_script");
  const ScriptRunner::Running* const running = runner_.running();
  running == nullptr ? reply.Null() : Describe(reply, *running, call.clock().SteadyNow());
  reply.Bulk("engines");
  reply.Map(1);
  reply.Bulk(kEngineName);
  reply.Map(2);
  reply.Bulk("libraries_count");
  reply.Integer(registry_.libraries().size());
  reply.Bulk("functions_count");
  reply.Integer(registry_.function_count());
}

}  // namespace ketch
