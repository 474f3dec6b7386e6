#include "eval_scripts.h"

#include "conversions.h"
#include "ketch/hashing/sha.h"
#include "redis_library.h"

namespace ketch {
namespace {

constexpr size_t kMostEvictableScripts = 500;
constexpr size_t kMostEvictableBytes = size_t{64} << 20;
constexpr size_t kDigestLength = 40;
constexpr std::string_view kNoSuchScript = "NOSCRIPT No matching script. Please use EVAL.";

ScriptFlags ParseFlags(const Shebang& shebang) {
  constexpr std::string_view kOption = "flags=";
  if (shebang.engine != "lua") Fail("ERR Unexpected engine in script shebang: #!" + shebang.engine);
  ScriptFlags flags = 0;
  for (const std::string_view option : shebang.options) {
    if (!option.starts_with(kOption)) Fail(Concat({"ERR Unknown lua shebang option: ", option}));
    if (option == kOption) continue;
    for (const std::string_view name : Split(option.substr(kOption.size()), ',')) {
      const ScriptFlags flag = FindScriptFlag(name);
      if (flag == 0) Fail(Concat({"ERR Unexpected flag in script shebang: ", name}));
      flags |= flag;
    }
  }
  return flags;
}

std::optional<ScriptFlags> TakeShebang(std::string_view& source) {
  if (!source.starts_with("#!")) return std::nullopt;
  const Shebang shebang(source, "ERR Invalid script shebang", "ERR Invalid engine in script shebang");
  source = shebang.body;
  return ParseFlags(shebang);
}

CommandFlags FlagsBySource(const void* /*owner*/, Words words, CommandFlags flags) {
  std::string_view source = words[1];
  try {
    return WithScriptFlags(flags, TakeShebang(source));
  } catch (const CommandError&) {
    return flags;  // The command will fail with the same error.
  }
}

void SetDebugging(Call& call) {
  const bool wanted = call.args.TakeOption("YES") || call.args.TakeOption("SYNC");
  if (!wanted && !call.args.TakeOption("NO")) Fail("ERR Use SCRIPT DEBUG YES/SYNC/NO");
  call.client.expects_debugger = wanted;
  call.args.TakeOption("LUA");
  if (!call.args.empty()) call.FailArity();
  if (wanted) Fail("ERR The Lua debugger is not supported");
  call.reply.Ok();
}

}  // namespace

EvalScripts::EvalScripts(ScriptRunner& runner) : runner_(runner) {
  constexpr std::string_view kSourceSyntax = "script numkeys [key ...] [arg ...]";
  constexpr std::string_view kDigestSyntax = "sha1 numkeys [key ...] [arg ...]";
  constexpr std::string_view kOnAllNodes = "request_policy:all_nodes response_policy:all_succeeded";
  static constexpr Command kCommands[] = {
      {.name = "eval",
       .syntax = kSourceSyntax,
       .summary = "Runs a Lua script.",
       .arity = -3,
       .flags = kRunsScript | kMayReplicate,
       .keys = {kScriptKeys},
       .refine_flags = FlagsBySource,
       .run = Bind<&EvalScripts::Eval>},
      {.name = "eval_ro",
       .syntax = kSourceSyntax,
       .summary = "Runs a Lua script, and refuses its writes.",
       .arity = -3,
       .flags = kRunsScript | kReadOnly,
       .keys = {kReadOnlyScriptKeys},
       .refine_flags = FlagsBySource,
       .run = Bind<&EvalScripts::Eval>},
      {.name = "evalsha",
       .syntax = kDigestSyntax,
       .summary = "Runs the cached script that has this SHA-1.",
       .arity = -3,
       .flags = kRunsScript | kMayReplicate,
       .keys = {kScriptKeys},
       .refine_flags = FlagsByDigest,
       .run = Bind<&EvalScripts::EvalByDigest>},
      {.name = "evalsha_ro",
       .syntax = kDigestSyntax,
       .summary = "Runs the cached script that has this SHA-1, and refuses its writes.",
       .arity = -3,
       .flags = kRunsScript | kReadOnly,
       .keys = {kReadOnlyScriptKeys},
       .refine_flags = FlagsByDigest,
       .run = Bind<&EvalScripts::EvalByDigest>},
      {.name = "script", .summary = "Manages the cache of scripts, and the script that is running.", .arity = -2},
      {.name = "script|load",
       .syntax = "script",
       .summary = "Caches a script until the next flush, and gives its SHA-1.",
       .arity = 3,
       .flags = kNoScript | kStale,
       .tips = kOnAllNodes,
       .run = Bind<&EvalScripts::Load>},
      {.name = "script|exists",
       .syntax = "sha1 [sha1 ...]",
       .summary = "Tells which of these scripts are cached.",
       .arity = -3,
       .flags = kNoScript,
       .tips = "request_policy:all_shards response_policy:agg_logical_and",
       .run = Bind<&EvalScripts::Exists>},
      {.name = "script|show",
       .syntax = "sha1",
       .summary = "Gives the text of a cached script.",
       .arity = 3,
       .flags = kNoScript | kStale,
       .run = Bind<&EvalScripts::Show>},
      {.name = "script|flush",
       .syntax = "[ASYNC|SYNC]",
       .summary = "Empties the cache of scripts.",
       .arity = -2,
       .flags = kNoScript,
       .tips = kOnAllNodes,
       .run = Bind<&EvalScripts::Flush>},
      {.name = "script|kill",
       .summary = "Ends the running script, unless it has written.",
       .arity = 2,
       .flags = kNoScript | kAllowBusy,
       .tips = "request_policy:all_shards response_policy:one_succeeded",
       .run = Bind<&EvalScripts::Kill>},
      {.name = "script|debug",
       .syntax = "<YES|SYNC|NO> [LUA]",
       .summary = "There is no Lua debugger. YES and SYNC are refused, and so are the client's scripts until NO.",
       .arity = 3,
       .flags = kNoScript | kLongerInValkey | kAsksForDebugger,
       .run = SetDebugging},
  };
  runner.dispatcher().commands().Add(group::kScripting, kCommands, this);
}

CommandFlags EvalScripts::FlagsByDigest(const void* owner, Words words, CommandFlags flags) {
  const std::optional<Place> script = static_cast<const EvalScripts*>(owner)->Find(words[1]);
  return script ? WithScriptFlags(flags, (*script)->flags) : flags;
}

void EvalScripts::Eval(Call& call) {
  const auto [source, key_count] = call.args.Take<Bytes, int64_t>();
  const ScriptArguments arguments(call.args, key_count);
  Run(call, FindOrCompile(source), arguments);
}

void EvalScripts::EvalByDigest(Call& call) {
  const auto digest = call.args.Take<Bytes>();
  if (digest.size() != kDigestLength) Fail(kNoSuchScript);
  const ScriptArguments arguments(call.args, call.args.Take<int64_t>());
  const std::optional<Place> script = Find(digest);
  if (!script) Fail(kNoSuchScript);
  Run(call, *script, arguments);
}

void EvalScripts::Load(Call& call) {
  const auto script = FindOrCompile(call.args.Take<Bytes>());
  if (std::exchange(script->evictable, false)) {
    kept_.splice(kept_.end(), evictable_, script);
    evictable_bytes_ -= script->source.size();
    kept_bytes_ += script->source.size();
  }
  call.reply.Bulk(script->digest);
}

void EvalScripts::Exists(Call& call) {
  call.reply.Array(call.args.remaining());
  for (const Bytes digest : call.args.TakeRest()) call.reply.Integer(Find(digest).has_value());
}

void EvalScripts::Show(Call& call) {
  const std::optional<Place> script = Find(call.args.Take<Bytes>());
  if (!script) Fail("NOSCRIPT No matching script.");
  call.reply.Bulk((*script)->source);
}

void EvalScripts::Flush(Call& call) {
  if (!TakeFlushMode(call.args)) Fail("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  by_digest_.clear();
  kept_.clear();
  evictable_.clear();
  kept_bytes_ = evictable_bytes_ = 0;
  interpreter_.reset();
  call.reply.Ok();
}

std::optional<EvalScripts::Place> EvalScripts::Find(std::string_view digest) const {
  auto found = by_digest_.find(digest);
  if (found == by_digest_.end()) found = by_digest_.find(ToLower(digest));
  return found == by_digest_.end() ? std::nullopt : std::optional(found->second);
}

EvalScripts::Place EvalScripts::FindOrCompile(std::string_view source) {
  std::string digest = ToHex(Sha1(source));
  if (const std::optional<Place> script = Find(digest)) return *script;

  std::string_view body = source;
  const std::optional<ScriptFlags> flags = TakeShebang(body);
  if (!interpreter_) {
    interpreter_ = std::make_unique<Interpreter>(runner_.dispatcher().keyspace().random());
    AddRedisLibrary(*interpreter_, runner_, ScriptKind::kEval);
  }
  LuaReference function =
      interpreter_->CompileOrFail(body, "@user_script", "ERR Error compiling script (new function): ");

  evictable_.push_back({std::move(digest), std::move(function), flags, std::string(source)});
  evictable_bytes_ += source.size();
  const auto script = std::prev(evictable_.end());
  by_digest_.emplace(script->digest, script);
  return script;
}

// The most recently used script always stays.
void EvalScripts::Evict() {
  while (evictable_.size() > (evictable_bytes_ > kMostEvictableBytes ? 1 : kMostEvictableScripts)) {
    evictable_bytes_ -= evictable_.front().source.size();
    by_digest_.erase(evictable_.front().digest);
    evictable_.pop_front();
    ++evictions_;
  }
}

void EvalScripts::Run(Call& call, Place script, const ScriptArguments& arguments) {
  if (script->evictable) {
    evictable_.splice(evictable_.end(), evictable_, script);
    Evict();
  }
  if (call.client.expects_debugger)
    Fail("ERR The Lua debugger is not supported, so the script has not run. SCRIPT DEBUG NO lets it run for real.");
  const ScriptRunner::Script description = {ScriptKind::kEval, script->digest, script->flags};
  ScriptRunner::CheckFlags(call, description);
  PushWords(interpreter_->lua(), arguments.keys);
  interpreter_->SetGlobal("KEYS");
  PushWords(interpreter_->lua(), arguments.others);
  interpreter_->SetGlobal("ARGV");
  script->function.Push();
  runner_.Run(call, description, *interpreter_, 0);
  for (const char* name : {"KEYS", "ARGV"}) {
    lua_pushboolean(interpreter_->lua(), 0);
    interpreter_->SetGlobal(name);
  }
  interpreter_->CollectIfGrown();
}

}  // namespace ketch
