#include "script_runner.h"

#include <algorithm>
#include <utility>

#include "conversions.h"
#include "ketch/base/log.h"
#include "ketch/config/settings.h"

namespace ketch {
namespace {

constexpr size_t kLeastMemoryAllowance = size_t{16} << 20;
constexpr size_t kMostReplyMemoryKept = size_t{64} << 10;
constexpr std::string_view kKilledError = "ERR Script killed by user with SCRIPT KILL...";

// Whether memory stops a write now, and with it the rest of a transaction.
bool DenyForMemory(const Call& call) {
  Dispatcher& dispatcher = call.dispatcher;
  const bool lacks =
      dispatcher.out_of_memory() && call.client.role == Client::Role::kUser && !dispatcher.admission().granted();
  if (lacks) dispatcher.admission().Deny(kOutOfMemory);
  return lacks;
}

}  // namespace

ScriptArguments::ScriptArguments(Arguments& arguments, int64_t key_count) {
  if (key_count < 0) Fail("ERR Number of keys can't be negative");
  const auto count = static_cast<size_t>(key_count);
  if (count > arguments.remaining()) Fail("ERR Number of keys can't be greater than number of args");
  keys = arguments.TakeWords(count);
  others = arguments.TakeRest();
}

ScriptRunner::ScriptRunner(Dispatcher& dispatcher, std::function<void()> serve_others)
    : Gate(Stage::kBusy), dispatcher_(dispatcher), serve_others_(std::move(serve_others)) {}

void ScriptRunner::CheckFlags(const Call& call, const Script& script) {
  if ((script.flags.value_or(0) & kNoCluster) != 0 && call.settings().cluster_enabled) {
    Fail("ERR Can not run script on cluster, 'no-cluster' flag is set.");
  }
  if (call.command.Has(kReadOnly) && script.flags && (*script.flags & kNoWrites) == 0) {
    Fail("ERR Can not execute a script with write flag using *_ro command.");
  }
  // The gates have seen the flags already, unless the script's own transaction has loaded it.
  if ((WithScriptFlags(0, script.flags) & kDenyOom) != 0 && DenyForMemory(call)) Fail(kOutOfMemory);
  if (call.client.role != Client::Role::kUser || call.dispatcher.admission().granted()) return;
  const std::string_view stale_refusal = call.dispatcher.replication().stale_refusal;
  if ((script.flags.value_or(0) & kAllowStale) == 0 && !stale_refusal.empty()) Fail(stale_refusal);
}

size_t ScriptRunner::MemoryAllowance() const {
  const auto longest_string = static_cast<size_t>(dispatcher_.settings().proto_max_bulk_len);
  return std::max(2 * longest_string, kLeastMemoryAllowance);
}

Client& ScriptRunner::ClientFor(const Client& caller) {
  std::unique_ptr<Client>& client = caller.role == Client::Role::kUser ? user_client_ : replay_client_;
  if (!client) client = std::make_unique<Client>(dispatcher_.clients(), nullptr, caller.role);
  client->database = caller.database;
  client->asking = caller.asking;
  client->reads_from_replicas = caller.reads_from_replicas;
  client->reply.set_protocol(Protocol::kResp2);
  return *client;
}

void ScriptRunner::Run(Call& call, const Script& script, Interpreter& interpreter, int arguments) {
  call.StateNoEffect();  // Each command states its own.
  Running running = {.script = script,
                     .call = call,
                     .client = ClientFor(call.client),
                     .began = dispatcher_.clock().SteadyNow(),
                     .read_only = call.command.Has(kReadOnly) || (script.flags.value_or(0) & kNoWrites) != 0};
  running.client.may_cross_slots = !script.flags || (*script.flags & kAllowCrossSlotKeys) != 0;
  if (!running.read_only) dispatcher_.CountAsWrite();
  const size_t allowance = MemoryAllowance();
  running_ = &running;
  const std::optional<Interpreter::Failure> failure = interpreter.Run(
      arguments, allowance, [this] { return Watch(); },
      [&] { ReplyWithValue(call, interpreter.lua(), running.client.reply.protocol(), allowance); });
  running_ = nullptr;

  if (running.overdue) dispatcher_.gates().Remove(*this);
  running.client.output.Clear();
  running.client.output.ReleaseIfEmpty(kMostReplyMemoryKept);
  if (!failure) return;
  ++call.command.stats.failed_calls;
  const std::string place =
      failure->place.empty() ? "" : Concat({" script: ", script.name, ", on ", failure->place, "."});
  ReplyWithScriptError(call, failure->error + place, failure->counted);
}

std::string_view ScriptRunner::Refusal(const Request& request) const {
  const RegisteredCommand* const command = request.command;
  if (command == nullptr) return "ERR Unknown Redis command called from script";
  if (!command->AcceptsCount(request.words.size())) return "ERR Wrong number of args calling Redis command from script";
  if (command->Has(kNoScript) && !(safe_nesting_ && (command->FlagsOf(request.words) & kNestsSafely) != 0))
    return "ERR This Redis command is not allowed from script";
  if (running_->read_only && command->Has(kWrite | kMayReplicate)) {
    return "ERR Write commands are not allowed from read-only scripts.";
  }
  // A script with flags was judged when it began.
  if (command->Has(kDenyOom) && !running_->script.flags && DenyForMemory(running_->call)) return kOutOfMemory;
  return {};
}

std::string_view ScriptRunner::RunCommand(Words words) noexcept {
  Client& client = running_->client;
  client.output.Clear();
  Request request = {.command = dispatcher_.commands().Resolve(words), .words = words};
  std::vector<std::string_view> with_row_name;
  if (dispatcher_.commands().has_renames() && request.command != nullptr) [[unlikely]] {
    with_row_name.assign(words.begin(), words.end());
    with_row_name[0] = request.command->first_word();
    request.words = with_row_name;
  }
  if (const std::string_view refusal = Refusal(request); !refusal.empty()) {
    if (request.command != nullptr) ++request.command->stats.rejected_calls;
    dispatcher_.clients().ReplyError(client, refusal);
    return client.output.view();
  }

  ChangeFeed& feed = dispatcher_.feed();
  const Audiences usual = feed.audiences();
  if ((running_->audiences & kToLog) == 0 && request.command->Has(kWrite)) feed.NoteInexact();
  feed.set_audiences(usual & running_->audiences);
  client.output.set_ceiling(MemoryAllowance());  // Lua would have no room for more.
  dispatcher_.RunNested(client, request, Origin::kScript);
  feed.set_audiences(usual);
  if (client.output.overflowed()) {
    client.output = ByteBuffer();
    dispatcher_.clients().ReplyError(client, "ERR the command's reply is larger than the memory that a script may use");
  }
  running_->wrote = running_->wrote || (request.command->Has(kWrite) && dispatcher_.admission().granted());
  return client.output.view();
}

std::string_view ScriptRunner::Watch() noexcept {
  Running& running = *running_;
  if (aborted_) return kKilledError;  // Its transaction may have further scripts.
  if (!running.overdue) {
    const Milliseconds threshold(dispatcher_.settings().busy_reply_threshold);
    const auto elapsed = std::chrono::floor<Milliseconds>(dispatcher_.clock().SteadyNow() - running.began);
    if (threshold.count() == 0 || elapsed < threshold) return {};
    LogWarning("The script {} has run for {} ms, so other clients get -BUSY. {} KILL ends it unless it has written.",
               running.script.name, elapsed.count(), running.script.kind == ScriptKind::kEval ? "SCRIPT" : "FUNCTION");
    running.overdue = true;
    dispatcher_.gates().Add(*this);
  }
  serve_others_();
  return running.killed ? kKilledError : "";
}

Gate::Verdict ScriptRunner::Check(Client& /*client*/, const Request& request, Origin origin) {
  if (origin == Origin::kScript) return Pass();
  // To save now would be to save half of the script's effects.
  const bool would_save = (request.command->FlagsOf(request.words) & kSavesFirst) != 0;
  return request.command->Has(kAllowBusy) && !would_save ? Pass() : Refuse(BusyError());
}

std::string_view ScriptRunner::BusyError() const {
  return running_->script.kind == ScriptKind::kEval
             ? "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
             : "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.";
}

void ScriptRunner::RefuseIfBusyWithOther(ScriptKind kind) const {
  if (running_ != nullptr && running_->script.kind != kind) Fail(BusyError());
}

void ScriptRunner::Kill(Call& call, ScriptKind kind) {
  if (running_ == nullptr) Fail("NOTBUSY No scripts in execution right now.");
  if (running_->wrote) {
    Fail(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can either wait the "
        "script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.");
  }
  RefuseIfBusyWithOther(kind);
  running_->killed = true;
  call.reply.Ok();
}

void ScriptRunner::Abort() {
  if (running_ == nullptr) return;
  running_->killed = aborted_ = true;
  running_->call.client.Close();  // No reply may tell it of writes that are about to be lost.
}

}  // namespace ketch
