#include "shutdown.h"

#include <algorithm>

#include "ketch/base/log.h"
#include "ketch/cluster/cluster.h"
#include "ketch/dispatch/client_pause.h"
#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

constexpr std::string_view kShutdownFailed = "ERR Errors trying to SHUTDOWN. Check logs.";
constexpr Milliseconds kReplicaPollPeriod(10);

ShutdownOptions TakeShutdownOptions(Arguments& args) {
  ShutdownOptions options;
  while (!args.empty()) {
    if (options.save != false && args.TakeOption("SAVE")) {
      options.save = true;
    } else if (options.save != true && args.TakeOption("NOSAVE")) {
      options.save = false;
    } else if (args.TakeOption("FORCE")) {
      options.force = true;
    } else if (args.TakeOption("NOW")) {
      options.now = true;
    } else if (args.TakeOption("SAFE")) {
      options.safe = true;
    } else if (args.TakeOption("FAILOVER")) {
      options.failover = true;
    } else {
      Fail(kSyntaxError);
    }
  }
  return options;
}

CommandFlags NoteSaving(const void* /*owner*/, Words words, CommandFlags flags) {
  const bool no_save = std::ranges::any_of(words, [](Bytes word) { return EqualsIgnoreCase(word, "NOSAVE"); });
  return no_save ? flags : flags | kSavesFirst;
}

}  // namespace

Shutdown::Shutdown(Engine& engine, Replication& replication, ClientPause& pause)
    : engine_(engine), replication_(replication), pause_(pause), poll_timer_(engine.timers(), [this] { Poll(); }) {
  static constexpr Command kCommands[] = {
      {.name = "shutdown",
       .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [SAFE] [FAILOVER] [ABORT]",
       .summary = "Lets the replicas catch up, puts the data on disk and stops the server.",
       .arity = -1,
       .flags = kAdmin | kNoScript | kLoading | kStale | kNoMulti | kAllowBusy,
       .refine_flags = NoteSaving,
       .run = Bind<&Shutdown::Run>},
  };
  engine.dispatcher().commands().Add(group::kServer, kCommands, this);
  engine.info().Add(InfoSection::kServer, [this](InfoWriter& out) {
    if (!wait_) return;
    const auto left = std::chrono::floor<Milliseconds>(wait_->deadline - engine_.environment().clock.SteadyNow());
    out.Field("shutdown_in_milliseconds", std::max(left, Milliseconds(0)).count());
  });
}

void Shutdown::Request(ShutdownOptions options) {
  if (engine_.stopped()) return;
  if (engine_.dispatcher().clients().running() != nullptr) {
    // A script is stuck. Until it ends no timer runs, and no task that is posted.
    if (!engine_.ShutDown(options)) engine_.environment().loop.Post([this, options] { Request(options); });
  } else if (wait_ || !BeginWait(options)) {
    Finish(options);
  }
}

void Shutdown::Run(Call& call) {
  if (call.args.remaining() == 1 && call.args.TakeOption("ABORT")) {
    if (!wait_) Fail("ERR No shutdown in progress.");
    LogNotice("The shutdown is called off.");
    Cancel();
    return call.reply.Ok();
  }
  const ShutdownOptions options = TakeShutdownOptions(call.args);
  if (options.failover && !call.settings().cluster_enabled)
    Fail("ERR SHUTDOWN FAILOVER is only supported in cluster mode.");
  const bool script_is_stuck = call.dispatcher.clients().running() != &call.client;
  if (!script_is_stuck && call.CanBlock() && BeginWait(options)) {
    const auto caller = std::make_shared<Client*>(&call.client);
    wait_->callers.push_back(caller);
    call.dispatcher.blocked().BlockUntilReleased(call.client, std::nullopt,
                                                 [caller] { (*caller)->reply.Error(kShutdownFailed); });
  } else if (!Finish(options)) {
    Fail(kShutdownFailed);
  }
}

// Returns false if there is nothing to wait for.
bool Shutdown::BeginWait(ShutdownOptions options) {
  const Seconds timeout(engine_.config().settings().shutdown_timeout);
  const uint64_t offset = replication_.offset();
  if (options.now || timeout.count() == 0 || replication_.CountReplicasBehind(offset) == 0) return false;
  if (!wait_) {
    LogNotice("Waiting up to {} seconds for the replicas to catch up.", timeout.count());
    wait_ = Wait{.offset = offset, .deadline = engine_.environment().clock.SteadyNow() + timeout};
    pause_.PauseWrites(ClientPause::Reason::kShutdown, true);
    replication_.AskForAcknowledgements();
    poll_timer_.RunEvery(kReplicaPollPeriod);
  }
  wait_->options = options;
  return true;
}

void Shutdown::Poll() {
  const size_t behind = replication_.CountReplicasBehind(wait_->offset);
  if (behind > 0 && engine_.environment().clock.SteadyNow() < wait_->deadline) return;
  if (behind > 0)
    LogWarning("{} replica(s) have not caught up within shutdown-timeout, and may lack the last writes.", behind);
  Finish(wait_->options);
}

bool Shutdown::Finish(ShutdownOptions options) {
  poll_timer_.Cancel();
  const auto hand_over = [&] {
    if (options.failover) engine_.cluster().NameSuccessor(wait_ ? wait_->offset : replication_.offset());
  };
  if (!engine_.ShutDown(options, hand_over)) Cancel();
  return engine_.stopped();
}

void Shutdown::Cancel() {
  if (!wait_) return;
  for (const std::weak_ptr<Client*>& entry : wait_->callers) {
    if (const auto caller = entry.lock()) engine_.dispatcher().blocked().Interrupt(**caller, kShutdownFailed);
  }
  wait_.reset();
  poll_timer_.Cancel();
  pause_.PauseWrites(ClientPause::Reason::kShutdown, false);
}

}  // namespace ketch
