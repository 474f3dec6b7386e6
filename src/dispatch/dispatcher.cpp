#include "ketch/dispatch/dispatcher.h"

#include <algorithm>
#include <utility>

#include "errors.h"
#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/request_batch.h"

namespace ketch {

Call::Call(Dispatcher& dispatcher, Client& client, const Request& request, Origin origin)
    : args(request.words, request.hashes, request.command->parent == nullptr ? 1 : 2),
      db(dispatcher.keyspace().database(client.database)),
      reply(client.reply),
      keyspace(dispatcher.keyspace()),
      client(client),
      dispatcher(dispatcher),
      command(*request.command),
      origin(origin),
      reply_start(client.reply.mark()) {}

Dispatcher::Dispatcher(Keyspace& keyspace, const Settings& settings, const Clock& clock)
    : keyspace_(keyspace), settings_(settings), clock_(clock) {
  keyspace_.set_removal_log(&feed_);
  clients_.listeners().Attach(blocked_);
  clients_.listeners().Attach(watched_);
  AddTransactionCommands(commands_);
  AddIntrospectionCommands(commands_);
}

Dispatcher::~Dispatcher() { keyspace_.set_removal_log(nullptr); }

void Dispatcher::Receive(Client& client, std::string_view bytes) {
  if (client.closing()) return;
  client.totals.bytes_in += bytes.size();
  client.totals.reads += bytes.empty() ? 0U : 1U;
  if (client.input.empty()) [[likely]] {
    client.input.Append(bytes.substr(Process(client, bytes)));
  } else {
    client.input.Append(client.large_words.empty() ? bytes : client.large_words.Fill(bytes));
    const size_t consumed = Process(client, client.input.view());
    if (consumed != 0) client.large_words.Clear();
    client.input.Consume(consumed);
    client.input.ReleaseIfEmpty();
  }
  if (!client.input.empty()) client.large_words.Divert(client.input, client.parser);
  clients_.EnforceInputLimit(client);
}

size_t Dispatcher::Process(Client& client, std::string_view input) {
  // The batch is taken rather than borrowed, since a script that runs for long serves other clients from inside this
  // call.
  std::unique_ptr<RequestBatch> batch = spare_batch_ ? std::move(spare_batch_) : std::make_unique<RequestBatch>();

  size_t consumed = 0;
  auto status = RequestParser::Status::kComplete;
  while (status == RequestParser::Status::kComplete && consumed < input.size() && client.running()) {
    // What follows AUTH is read under other limits.
    const ProtocolLimits limits = clients_.LimitsFor(client);
    status = batch->Parse(input.substr(consumed), client.parser, limits, commands_,
                          limits.unauthenticated ? 1 : RequestBatch::kCapacity);
    if (!client.large_words.empty() && consumed == 0) [[unlikely]] {
      batch->Restore(client.large_words, input);
    }
    if (commands_.has_renames()) [[unlikely]] {
      batch->UndoRenames(commands_, client.role == Client::Role::kReplay);
    }
    batch->Prefetch(keyspace_.database(client.database).table());
    batch_memory_ = batch->MemoryUsage();
    if (clients_.running() == nullptr) keyspace_.UpdateTime();
    client.last_active = keyspace_.now();
    client.totals.batches += batch->items().empty() ? 0U : 1U;
    client.totals.batched_requests += batch->items().size();

    client.output.set_ceiling(clients_.OutputCeiling(client));
    size_t done = 0;
    for (const RequestBatch::Item& item : batch->items()) {
      if (Dispatch(client, item)) done = item.end;
      if (!client.running()) break;
    }
    if (client.running()) {
      done = batch->parsed_size();
    } else {
      client.parser.Reset();  // It has read ahead of where the client will go on.
    }
    consumed += done;
    stats_.pipelined_requests += batch->items().size();
    client.output.set_ceiling(0);
    clients_.EnforceOutputLimit(client);
  }
  if (status == RequestParser::Status::kError && client.running()) {
    clients_.ReplyError(client, client.parser.error());
    client.CloseAfterReply();
  }
  stats_.pipelines += consumed != 0 ? 1 : 0;
  spare_batch_ = std::move(batch);
  return consumed;
}

// Returns false if the request is to be tried again later.
[[gnu::always_inline]] inline bool Dispatcher::Dispatch(Client& client, const Request& request) {
  client.last_command = request.command;
  const Gate::Verdict verdict = Check(client, request, Origin::kClient);
  if (verdict.kind == Gate::Verdict::Kind::kPostpone) [[unlikely]] {
    gates_.Postpone(client);
    return false;
  }
  const ReplyWriter::Mark start = client.reply.mark();
  if (verdict.kind == Gate::Verdict::Kind::kRefuse) [[unlikely]] {
    Refuse(client, request, verdict.error);
  } else if (client.transaction && !request.command->Has(kNotQueued)) [[unlikely]] {
    Enqueue(client, request);
  } else {
    RunUnit(client, request, Origin::kClient);
  }
  if (client.replies != Client::Replies::kOn || !client.deferred_pushes.empty()) [[unlikely]] {
    FinishReply(client, start);
  }
  if (client.asking) [[unlikely]] {
    client.asking = client.transaction || (request.command != nullptr && request.command->Has(kSetsAsking));
  }
  if (blocked_.has_ready_keys() && clients_.running() == nullptr) [[unlikely]] {
    blocked_.ServeReadyKeys();
  }
  return true;
}

[[gnu::always_inline]] inline Gate::Verdict Dispatcher::Check(Client& client, const Request& request, Origin origin) {
  const RegisteredCommand* const command = request.command;
  if (command == nullptr || !command->AcceptsCount(request.words.size())) [[unlikely]] {
    error_ = command == nullptr ? UnknownCommandError(request.words, commands_) : ArityError(command->name);
    return Gate::Refuse(error_);
  }
  const std::vector<Gate*>& gates = gates_.up();
  if (!gates.empty() && client.role == Client::Role::kUser) {
    for (Gate* gate : gates) {
      const bool of_unit = origin != Origin::kClient && gate->judges_whole_units();
      if (of_unit && (origin == Origin::kTransaction || admission_.granted())) continue;
      const Gate::Verdict verdict = gate->Check(client, request, origin);
      if (verdict.kind == Gate::Verdict::Kind::kPass) continue;
      if (of_unit && command->Has(kWrite)) admission_.Deny(verdict.error);
      return verdict;
    }
  } else if (!gates.empty() && client.peer == Client::Peer::kPrimary) {
    // Nothing refuses a primary's command, but it can wait for a snapshot rather than make everyone wait.
    if (gates.back()->stage() == Gate::Stage::kSnapshot) return gates.back()->Check(client, request, origin);
  }
  return Gate::Pass();
}

// Checks a command of the running transaction or script.
Gate::Verdict Dispatcher::Admit(Client& client, const Request& request, Origin origin) {
  if (origin == Origin::kTransaction && !admission_.denial().empty() &&
      EffectiveFlags(client, request).AnyHas(kWrite | kMayReplicate)) {
    return Gate::Refuse(admission_.denial());
  }
  // A script's words have not been through the parser, and neither a value nor a replica could take a longer one.
  const auto too_long = [](std::string_view word) { return word.size() > String::kLargestSize; };
  if (origin == Origin::kScript && std::any_of(request.words.begin(), request.words.end(), too_long))
    return Gate::Refuse("ERR an argument must be shorter than 4 GiB");
  const Gate::Verdict verdict = Check(client, request, origin);
  if (verdict.kind != Gate::Verdict::Kind::kRefuse && request.command->Has(kWrite)) admission_.Grant();
  return verdict;
}

void Dispatcher::Refuse(Client& client, const Request& request, std::string_view error) {
  if (EqualsIgnoreCase(request.words[0], "POST") || EqualsIgnoreCase(request.words[0], "Host:"))
    return DropHttpClient(client);
  if (request.command != nullptr) ++request.command->stats.rejected_calls;
  if (request.command != nullptr && request.command->Has(kAsksForDebugger) && request.words.size() > 2)
    client.expects_debugger = !EqualsIgnoreCase(request.words[2], "NO");
  if (request.command != nullptr && request.command->Has(kRunsQueue)) {
    client.transaction.reset();
    watched_.Forget(client);
    if (IsRoutingError(error)) return clients_.ReplyError(client, error);
    if (error.starts_with("ERR ")) error.remove_prefix(4);
    return clients_.ReplyError(client, Concat({"EXECABORT Transaction discarded because of: ", error}));
  }
  // To drop a module's keys from a log or a primary's stream is not to drop what was written together with them.
  const bool dropped =
      request.command == nullptr && client.role == Client::Role::kReplay && settings().drop_unsupported_keys;
  if (client.transaction && !dropped) client.transaction->doomed = true;
  clients_.ReplyError(client, error);
}

void Dispatcher::Enqueue(Client& client, const Request& request) {
  if (request.command->Has(kNoMulti)) return Refuse(client, request, "ERR Command not allowed inside a transaction");
  Transaction& transaction = *client.transaction;
  if (!transaction.doomed) {
    const SavedRequest& saved = transaction.queue.emplace_back(*request.command, request.words, client.large_words);
    transaction.size_in_bytes += saved.MemoryUsage();
    transaction.size_of_words += saved.size_of_words();
  }
  client.reply.Encoded("+QUEUED\r\n");
}

void Dispatcher::RunUnit(Client& client, const Request& request, Origin origin) {
  if (clients_.running() != nullptr) [[unlikely]] {  // This is one of the few commands that a stuck script lets by.
    Run(client, request, origin);
    return;
  }
  const uint64_t changes = keyspace_.change_count();
  unit_flags_ = 0;
  const uint64_t replicated = feed_.for_replicas().offset();
  clients_.running_ = &client;
  keyspace_.access().set_touching(!client.no_touch);
  feed_.BeginUnit();
  Run(client, request, origin);
  feed_.EndUnit();
  clients_.running_ = nullptr;
  // A write that finds its work done, or fails, vouches for the writes before it just as one that changes something.
  const bool wrote = (unit_flags_ & kWrite) != 0 || keyspace_.change_count() != changes;
  if (wrote) client.awaited_offset = feed_.offset();
  if (wrote || feed_.for_replicas().offset() != replicated) client.replicated_offset = feed_.for_replicas().offset();
  if (request.command->Has(kAdmin | kNoScript)) [[unlikely]] {
    admission_.Reset();      // Only these run other commands.
    keyspace_.UpdateTime();  // Only these can take long enough to matter to the rest of the batch.
  }
}

bool Dispatcher::RunNested(Client& client, const Request& request, Origin origin) {
  const Gate::Verdict verdict = Admit(client, request, origin);
  if (verdict.kind != Gate::Verdict::Kind::kRefuse) {
    if (origin == Origin::kScript) ++clients_.running()->totals.commands;
    return Run(client, request, origin);
  }
  if (request.command != nullptr) ++request.command->stats.rejected_calls;
  clients_.ReplyError(client, verdict.error);
  return false;
}

bool Dispatcher::Run(Client& client, const Request& request, Origin origin) {
  Call call(*this, client, request, origin);
  unit_flags_ |= call.command.flags;
  for (CommandListener* listener : command_listeners_) listener->BeforeCommand(call);

  const uint64_t changes = keyspace_.change_count();
  const ReplyWriter::Mark start = call.reply_start;
  const bool timed = call.command.stats.calls >= call.command.stats.next_timed_call ||
                     request.words.size() > kBulkyWords ||
                     request.encoded.size() + client.large_words.size() > kBulkyBytes;
  const SteadyTime began = timed ? clock_.SteadyNow() : SteadyTime();
  const bool writes_while_hiding = keyspace_.expiry_mode() == ExpiryMode::kHide && call.command.Has(kWrite);
  if (writes_while_hiding) keyspace_.StopHiding();
  bool failed = false;
  try {
    client.output.ceiling() == 0 ? call.command.run(call) : RunBelowCeiling(call);
  } catch (const CommandError& error) {
    client.reply.Rewind(start);
    clients_.ReplyError(client, error.message());
    ++call.command.stats.failed_calls;
    failed = true;
  }
  if (writes_while_hiding) keyspace_.ResumeHiding();
  if (feed_.enabled() && keyspace_.change_count() != changes && !call.effect_stated()) {
    if (failed) feed_.NoteInexact();
    feed_.Append(call.db.index(), request);
  }
  if (origin != Origin::kWakeUp) {
    ++call.command.stats.calls;
    ++stats_.commands;
    ++client.totals.commands;
  }
  if ((timed || client.reply.SizeSince(start) > kBulkyBytes) && timing_listener_ != nullptr) [[unlikely]] {
    // That a reply is bulky shows only afterwards. The last reading of the clock then stands in for the start.
    timing_listener_->OnTimed(call, timed ? clock_.SteadyNow() - began : clock_.PreciseNow() - keyspace_.precise_now());
  }

  for (CommandListener* listener : command_listeners_) listener->AfterCommand(call, failed);
  return !failed;
}

// A web page can make a browser send HTTP to any port, and the lines of its body would run as commands.
void Dispatcher::DropHttpClient(Client& client) {
  client.Close();
  if (keyspace_.now() < next_http_warning_) return;
  next_http_warning_ = keyspace_.now() + Seconds(60);
  LogWarning("Closing a connection from {} that speaks HTTP. It may be an attack by way of a browser or a web service.",
             client.transport == nullptr ? "the server itself" : client.transport->Describe().address);
}

}  // namespace ketch
