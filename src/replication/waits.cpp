#include "waits.h"

#include <utility>

namespace ketch::replication {
namespace {

constexpr std::string_view kAofIsOff = "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.";

}  // namespace

Waits::Waits(Context& context, const Replicas& replicas, OwnStream& stream)
    : context_(context), replicas_(replicas), stream_(stream) {
  constexpr std::string_view kTips = "request_policy:all_shards response_policy:agg_min";
  static constexpr Command kCommands[] = {
      {.name = "wait",
       .syntax = "numreplicas timeout",
       .summary = "Waits until replicas have this connection's writes, and counts those that do.",
       .arity = 3,
       .flags = kBlocking,
       .categories = category::kConnection,
       .tips = kTips,
       .run = Bind<&Waits::WaitForReplicas>},
      {.name = "waitaof",
       .syntax = "numlocal numreplicas timeout",
       .summary = "Waits until this connection's writes are synced to the AOF, here and on replicas.",
       .arity = 4,
       .flags = kBlocking,
       .categories = category::kConnection,
       .tips = kTips,
       .run = Bind<&Waits::WaitForAofs>},
  };
  // They are filed with the generic commands, and yet are not in that group's ACL category.
  context.commands.Add({group::kGeneric.name}, kCommands, this);
}

void Waits::WaitForReplicas(Call& call) {
  if (call.on_replica()) {
    Fail(
        "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica is "
        "configured to be writable (which is not the default) writes to replicas are just local and are not "
        "propagated.");
  }
  Begin(call, {&call.client, stream_.OffsetOf(call.client), call.args.Take<int64_t>()});
}

void Waits::WaitForAofs(Call& call) {
  const bool local = call.args.TakeIntegerIn(0, 1) == 1;
  const int64_t replicas = call.args.TakeIntegerIn(0, kMaxInteger, "ERR value is out of range, must be positive");
  if (call.on_replica()) {
    Fail(
        "ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just local "
        "and are not propagated.");
  }
  if (local && !context_.settings.appendonly) Fail(kAofIsOff);
  Begin(call, {&call.client, stream_.OffsetOf(call.client), replicas, local});
}

void Waits::Begin(Call& call, const Wait& wait) {
  const std::optional<Milliseconds> timeout = call.ToTimeoutInMilliseconds(call.args.Take<Bytes>());
  if (IsOver(wait) || !call.CanBlock()) return Answer(wait);
  const auto held = std::make_shared<const Wait>(wait);
  waits_.remove_if([](const auto& each) { return each.expired(); });
  waits_.push_back(held);
  call.dispatcher.blocked().BlockUntilReleased(call.client, timeout, [this, held] { Answer(*held); });
  if (wait.replicas > 0) stream_.AskForAcknowledgements();
}

bool Waits::LocallySynced(const Wait& wait) const {
  return context_.settings.appendonly && context_.persistence.aof().synced_offset() >= wait.client->awaited_offset;
}

size_t Waits::CountReplicas(const Wait& wait) const {
  return wait.local_aof ? replicas_.CountSynced(wait.offset) : replicas_.CountAcknowledged(wait.offset);
}

bool Waits::IsOver(const Wait& wait) const {
  return std::cmp_greater_equal(CountReplicas(wait), wait.replicas) && (wait.local_aof != true || LocallySynced(wait));
}

void Waits::Answer(const Wait& wait) const {
  ReplyWriter& reply = wait.client->reply;
  if (wait.local_aof) {
    reply.Array(2);
    reply.Integer(LocallySynced(wait));
  }
  reply.Integer(CountReplicas(wait));
}

void Waits::Serve() {
  BlockedClients& blocked = context_.blocked;
  waits_.remove_if([&](const std::weak_ptr<const Wait>& entry) {
    const auto wait = entry.lock();
    if (!wait) return true;
    if (wait->local_aof == true && !context_.settings.appendonly) return blocked.Interrupt(*wait->client, kAofIsOff);
    return IsOver(*wait) && blocked.TimeOut(*wait->client);  // The answer is the same either way.
  });
}

}  // namespace ketch::replication
