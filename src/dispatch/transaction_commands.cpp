#include <algorithm>
#include <memory>
#include <utility>

#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

void Multi(Call& call) {
  if (call.client.transaction) Fail("ERR MULTI calls can not be nested");
  call.client.transaction = std::make_unique<Transaction>();
  call.reply.Ok();
}

void Discard(Call& call) {
  if (!call.client.transaction) Fail("ERR DISCARD without MULTI");
  call.client.transaction.reset();
  call.dispatcher.watched().Forget(call.client);
  call.reply.Ok();
}

bool MayWrite(const Transaction& transaction) {
  return std::any_of(transaction.queue.begin(), transaction.queue.end(),
                     [](const SavedRequest& request) { return request.view().command->Has(kWrite | kMayReplicate); });
}

void Exec(Call& call) {
  const std::unique_ptr<Transaction> transaction = std::move(call.client.transaction);
  if (!transaction) Fail("ERR EXEC without MULTI");
  const bool tripped = call.dispatcher.watched().Tripped(call.client);
  call.dispatcher.watched().Forget(call.client);
  if (transaction->doomed) Fail("EXECABORT Transaction discarded because of previous errors.");
  if (tripped && MayWrite(*transaction)) call.dispatcher.CountAsWrite();
  if (tripped) return call.reply.NullArray();

  call.StateNoEffect();  // Each command states its own.
  call.reply.Array(transaction->queue.size());
  for (const SavedRequest& request : transaction->queue) {
    LargeWords* const large_words = request.large_words();  // The command looks for them in its client.
    if (large_words != nullptr) std::swap(*large_words, call.client.large_words);
    call.dispatcher.RunNested(call.client, request.view(), Origin::kTransaction);
    if (large_words != nullptr) std::swap(*large_words, call.client.large_words);
    if (call.client.peer == Client::Peer::kPrimary && call.client.closing()) break;
  }
}

void Watch(Call& call) {
  if (call.client.transaction) Fail("ERR WATCH inside MULTI is not allowed");
  while (!call.args.empty()) call.dispatcher.watched().Watch(call.client, call.args.Take<Key>());
  call.reply.Ok();
}

void Unwatch(Call& call) {
  call.dispatcher.watched().Forget(call.client);
  call.reply.Ok();
}

constexpr CommandFlags kControl = kNoScript | kLoading | kStale | kFast | kAllowBusy;

constexpr Command kTransactionCommands[] = {
    {.name = "multi",
     .summary = "Starts to queue commands for EXEC.",
     .arity = 1,
     .flags = kControl | kNotQueued,
     .run = Multi},
    {.name = "exec",
     .summary = "Runs the queued commands as one, unless a watched key has changed.",
     .arity = 1,
     .flags = kNoScript | kLoading | kStale | kSkipSlowlog | kNotQueued | kRunsQueue,
     .run = Exec},
    {.name = "discard",
     .summary = "Drops the queued commands and all watches.",
     .arity = 1,
     .flags = kControl | kNotQueued,
     .run = Discard},
    {.name = "watch",
     .syntax = "key [key ...]",
     .summary = "Makes the next EXEC depend on these keys staying unchanged.",
     .arity = -2,
     .flags = kControl | kNotQueued,
     .keys = {AllKeys(kReadsKey)},
     .run = Watch},
    {.name = "unwatch", .summary = "Drops all watches.", .arity = 1, .flags = kControl, .run = Unwatch},
};

}  // namespace

void AddTransactionCommands(CommandTable& table) { table.Add(group::kTransactions, kTransactionCommands); }

}  // namespace ketch
