#include "migrations.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "ketch/base/clock.h"
#include "ketch/base/log.h"
#include "ketch/cluster/context.h"
#include "ketch/dispatch/blocked_clients.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/dispatch/redaction.h"
#include "ketch/dispatch/replication_status.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/rdb/dump_payload.h"
#include "keys.h"
#include "sender_name.h"

namespace ketch::cluster {
namespace {

constexpr Seconds kIdleServerLife(10);
constexpr Milliseconds kDefaultPatience(1000);
constexpr Milliseconds kLongestPatience = std::chrono::years(1);
constexpr Milliseconds kPauseRecheckPeriod(10);
constexpr KeyFlags kMovesKey = kEditsKey | kAccess | kDelete;
constexpr size_t kKeyPosition = 3;
constexpr size_t kFirstOptionPosition = 6;

struct MigrateOptions {
  explicit MigrateOptions(Call& call) {
    Arguments& args = call.args;
    const auto [host, port, key, database_word, timeout] = args.Take<Bytes, Bytes, Bytes, Bytes, Bytes>();
    keys = {std::string(key)};
    while (!args.empty()) {
      if (args.TakeOption("COPY")) {
        copy = true;
      } else if (args.TakeOption("REPLACE")) {
        replace = true;
      } else if (args.TakeOption("AUTH", 1)) {
        login = {"AUTH", std::string(args.Take<Bytes>())};
      } else if (args.TakeOption("AUTH2", 2)) {
        login = {"AUTH", std::string(args.Take<Bytes>()), std::string(args.Take<Bytes>())};
      } else if (args.TakeOption("KEYS")) {
        if (!key.empty()) Fail("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string");
        const Words rest = args.TakeRest();
        keys.assign(rest.begin(), rest.end());
      } else {
        Fail(kSyntaxError);
      }
    }
    const Milliseconds given(ToInteger(timeout));
    patience = given.count() > 0 ? std::min(given, kLongestPatience) : kDefaultPatience;
    database = ToInteger(database_word);
    target = {std::string(host), static_cast<uint16_t>(ToIntegerIn(port, 1, UINT16_MAX, "ERR Invalid port"))};
  }

  HostAndPort target;
  int64_t database;
  Milliseconds patience;
  bool copy = false;
  bool replace = false;
  std::vector<std::string> login;
  std::vector<std::string> keys;
};

void FindMigratedKeys(Words words, KeyPositions& keys) {
  for (size_t index = kFirstOptionPosition; index < words.size(); ++index) {
    if (EqualsIgnoreCase(words[index], "KEYS")) {
      while (words[kKeyPosition].empty() && ++index < words.size()) keys.push_back({index, kMovesKey});
      return;
    }
    index += EqualsIgnoreCase(words[index], "AUTH") ? 1U : EqualsIgnoreCase(words[index], "AUTH2") ? 2U : 0U;
  }
  keys.push_back({kKeyPosition, kMovesKey});
}

void RedactPasswords(Redaction& request) {
  constexpr size_t kFirstOption = 6;
  request.HideAfter("AUTH", 1, kFirstOption);
  request.HideAfter("AUTH2", 2, kFirstOption);
}

}  // namespace

struct Migrations::Transfer {
  struct Parcel {
    // Nothing but its refusal tells that a target is Valkey. That error is then taken back, and the key goes again.
    void TranslateIfRefused(std::vector<RemoteReply>& replies) {
      translated = translatable && reply < replies.size() && replies[reply].error &&
                   (replies[reply].text.starts_with("ERR DUMP payload version") ||
                    replies[reply].text.starts_with("ERR Bad data format"));
      if (!translated) return;
      dialect = rdb::kValkey9;
      replies[reply] = {};
    }

    std::string key;
    size_t reply = 0;        // Which of the answer's is about it.
    bool delivered = false;  // The target has an earlier value of it.
    rdb::Version dialect = rdb::kNewestVersion;
    bool translatable = false;  // Valkey cannot read it as it was sent, but could in its own dialect.
    bool translated = false;    // It is to go again for that reason.
  };

  MigrateOptions options;
  Database& database;
  Client& client;
  std::unique_ptr<RemoteServer> server;
  std::vector<Parcel> parcels;

  std::weak_ptr<std::string> verdict;  // It lives for as long as the client waits. Empty is OK.
  bool began_on_replica = false;
  std::optional<size_t> name_reply;
  size_t select_reply = 0;
  bool resending = false;
  std::optional<RemoteServer::Answer> answer;
  std::string error;
};

Migrations::Migrations(const Cluster::Services& services, Info& info)
    : Gate(Stage::kPause),
      services_(services),
      conclude_timer_(services_.timers, [this] { ConcludeAnswered(); }),
      idle_timer_(services_.timers, [this] { CloseIdleServers(); }) {
  static constexpr Command kCommands[] = {
      {.name = "migrate",
       .syntax = "host port key database milliseconds [COPY] [REPLACE] [AUTH password|AUTH2 username password] "
                 "[KEYS key [key ...]]",
       .summary = "Moves keys to another server.",
       .arity = -6,
       .flags = kWrite | kMovesKeys,
       .categories = category::kDangerous,
       .keys = {OneKey(kMovesKey, kKeyPosition), AllKeys(kMovesKey | kIncomplete).After("KEYS", -2)},
       .find_keys = FindMigratedKeys,
       .redact = RedactPasswords,
       .tips = "nondeterministic_output",
       .run = Bind<&Migrations::Migrate>},
  };
  services_.commands.Add(group::kGeneric, kCommands, this);
  info.Add(InfoSection::kStats,
           [this](InfoWriter& out) { out.Field("migrate_cached_sockets", idle_servers_.size() + transfers_.size()); });
}

Migrations::~Migrations() {
  services_.gates.Remove(*this);
  services_.keyspace.listeners().Detach(*this);
}

void Migrations::Migrate(Call& call) {
  MigrateOptions options(call);
  if (!call.CanBlock()) Fail("ERR MIGRATE waits for its target, so it cannot run in a transaction or script");
  std::vector<Transfer::Parcel> parcels;
  for (const std::string& name : std::exchange(options.keys, {})) {
    const Key key(name);
    if (call.db.Find(key) == nullptr) continue;
    if (changed_in_flight_.emplace(OwnedKey({call.db.index(), key}), false).second) parcels.push_back({name});
  }
  if (parcels.empty()) return call.reply.Status("NOKEY");

  const auto verdict = std::make_shared<std::string>("UNBLOCKED client unblocked via CLIENT UNBLOCK");
  services_.blocked.BlockUntilReleased(call.client, std::nullopt, [this, verdict, &client = call.client] {
    verdict->empty() ? client.reply.Ok() : services_.clients.ReplyError(client, *verdict);
  });
  std::unique_ptr<RemoteServer> server = ServerAt(options.target);
  transfers_.push_back({std::move(options), call.db, call.client, std::move(server), std::move(parcels), verdict,
                        services_.replication_status.replica});
  services_.gates.Add(*this);
  call.keyspace.listeners().Attach(*this);
  call.StateNoEffect();
  SendKeys(transfers_.back());
}

std::unique_ptr<RemoteServer> Migrations::ServerAt(const HostAndPort& address) {
  const auto idle = std::find_if(idle_servers_.begin(), idle_servers_.end(), [&](const IdleServer& each) {
    return each.server->address() == address && !each.server->broken();
  });
  if (idle == idle_servers_.end()) {
    return std::make_unique<RemoteServer>(services_.network, services_.timers, address,
                                          BusSecurityOf(services_.config.settings()));
  }
  std::unique_ptr<RemoteServer> server = std::move(idle->server);
  idle_servers_.erase(idle);
  return server;
}

void Migrations::SendKeys(Transfer& transfer) {
  const Settings& settings = services_.config.settings();
  const MigrateOptions& options = transfer.options;
  RemoteServer& server = *transfer.server;
  if (!options.login.empty()) server.Queue(std::vector<std::string_view>(options.login.begin(), options.login.end()));
  if (sender_ != nullptr) transfer.name_reply = server.Queue({"CLIENT", "SETNAME", SenderName(*sender_)});
  transfer.select_reply = server.Queue({"SELECT", NumberText(options.database)});

  for (Transfer::Parcel& parcel : transfer.parcels) {
    const Entry* const entry = transfer.database.Inspect(Key(parcel.key));
    parcel.translatable = false;
    if (entry == nullptr && !parcel.delivered) {
      parcel.reply = transfer.select_reply;
      continue;
    }
    if (entry == nullptr) {  // The target has a copy of what has been deleted since.
      if (settings.cluster_enabled) server.Queue({"ASKING"});
      parcel.reply = server.Queue({"DEL", parcel.key});
      continue;
    }
    // The time that is left means the same on a machine whose clock differs.
    const Time now = services_.keyspace.now();
    const Deadline deadline = entry->deadline();
    const NumberText time_to_live(deadline ? std::max<int64_t>((*deadline - now).count(), 1) : 0);
    const std::string payload = DumpValue(*entry, settings.rdbcompression, parcel.dialect);
    parcel.translatable =
        !parcel.dialect.is_valkey() && entry->extras() != 0 && (entry->extras() & ~rdb::kValkey9.extras()) == 0;
    const std::string_view words[] = {settings.cluster_enabled ? "RESTORE-ASKING" : "RESTORE", parcel.key, time_to_live,
                                      payload, "REPLACE"};
    parcel.reply = server.Queue(Words(words).first(std::size(words) - (options.replace || parcel.delivered ? 0 : 1)));
  }
  server.Send(options.patience, [this, &transfer](RemoteServer::Answer answer) {
    // The target's user need not be allowed to take a name.
    if (transfer.name_reply && *transfer.name_reply < answer.replies.size()) answer.replies[*transfer.name_reply] = {};
    for (Transfer::Parcel& parcel : transfer.parcels) parcel.TranslateIfRefused(answer.replies);
    transfer.answer = std::move(answer);
    conclude_timer_.RunAfter(Microseconds(0));
  });
}

void Migrations::ConcludeAnswered() {
  // While writes are paused the data must stand still. But a manual failover waits for the keys in flight.
  if (services_.pause.paused() && !services_.pause.paused_only_for(ClientPause::Reason::kClusterFailover))
    return conclude_timer_.RunAfter(kPauseRecheckPeriod);
  transfers_.remove_if([&](Transfer& transfer) {
    const std::optional<RemoteServer::Answer> answer = std::exchange(transfer.answer, std::nullopt);
    if (!answer) return false;
    const bool over = Conclude(transfer, *answer);
    over ? End(transfer) : SendKeys(transfer);
    return over;
  });
  services_.gates.Set(*this, !transfers_.empty());
  services_.keyspace.listeners().SetAttached(*this, !transfers_.empty());
  services_.gates.RetryPostponed();
}

// Deletes the keys that have arrived, and keeps the parcels that must go again. Returns whether there are none.
bool Migrations::Conclude(Transfer& transfer, const RemoteServer::Answer& answer) {
  const std::vector<RemoteReply>& replies = answer.replies;
  const auto refused =
      std::find_if(replies.begin(), replies.end(), [](const RemoteReply& reply) { return reply.error; });
  const bool logged_in = refused - replies.begin() > static_cast<ptrdiff_t>(transfer.select_reply);
  const bool may_delete = transfer.began_on_replica || !services_.replication_status.replica;
  if (!may_delete) {
    transfer.error = "READONLY You can't write against a read only replica.";
  } else if (refused != replies.end()) {
    transfer.error = "ERR Target instance replied with error: " + refused->text;
  } else if (!answer.failure.empty()) {
    LogVerbose("MIGRATE to {}:{} has failed: {}.", transfer.options.target.host, transfer.options.target.port,
               answer.failure);
    transfer.error = transfer.server->has_connected() ? "IOERR error or timeout reading to target instance"
                                                      : "IOERR error or timeout connecting to the client";
  }

  std::vector<std::string> moved;
  std::erase_if(transfer.parcels, [&](const Transfer::Parcel& parcel) {
    const auto changed = changed_in_flight_.find(KeyRef{transfer.database.index(), Key(parcel.key)});
    const bool answered = logged_in && parcel.reply < replies.size() && !replies[parcel.reply].error;
    if (answered && parcel.translated && may_delete) {
      changed->second = false;
      return false;
    }
    const bool arrived = answered && !parcel.translated;
    if (arrived && may_delete && !transfer.options.copy) {
      if (std::exchange(changed->second, false)) return false;
      moved.push_back(parcel.key);
    }
    changed_in_flight_.erase(changed);
    return true;
  });
  DeleteKeys(services_.feed, transfer.database, moved);
  for (Transfer::Parcel& parcel : transfer.parcels) {
    parcel.delivered |= !parcel.translated;
    transfer.resending |= parcel.delivered;
  }
  return transfer.parcels.empty();
}

void Migrations::End(Transfer& transfer) {
  if (const std::shared_ptr<std::string> verdict = transfer.verdict.lock()) {
    *verdict = transfer.error;
    transfer.client.awaited_offset = services_.feed.offset();
    transfer.client.replicated_offset = services_.feed.for_replicas().offset();
    services_.blocked.TimeOut(transfer.client);
  }
  if (transfer.server->broken()) return;
  idle_servers_.push_back({std::move(transfer.server), services_.clock.SteadyNow()});
  if (!idle_timer_.pending()) idle_timer_.RunAfter(kIdleServerLife);
}

void Migrations::CloseIdleServers() {
  const SteadyTime limit = services_.clock.SteadyNow() - kIdleServerLife;
  std::erase_if(idle_servers_, [&](const IdleServer& idle) { return idle.since <= limit; });
  if (!idle_servers_.empty())
    idle_timer_.RunAfter(std::chrono::ceil<Microseconds>(idle_servers_.front().since - limit));
}

Gate::Verdict Migrations::Check(Client& client, const Request& request, Origin origin) {
  const bool only_queued = client.transaction && !request.command->Has(kNotQueued);
  if (origin != Origin::kClient || only_queued) return Pass();
  if (!EffectiveFlags(client, request).AnyHas(kWrite | kMayReplicate)) return Pass();
  const bool resending =
      std::any_of(transfers_.begin(), transfers_.end(), [](const Transfer& each) { return each.resending; });
  return resending || NamesKeyInFlight(client, request) ? Postpone() : Pass();
}

bool Migrations::busy() const { return !transfers_.empty(); }

bool Migrations::NamesKeyInFlight(const Client& client, const Request& request) const {
  bool found = false;
  ForEachKey(client, request, [&](Key key) { found |= changed_in_flight_.contains(KeyRef{client.database, key}); });
  return found;
}

std::vector<std::string> Migrations::VanishedKeys(Slot slot) const {
  std::vector<std::string> names;
  for (const Transfer& transfer : transfers_) {
    for (const Transfer::Parcel& parcel : transfer.parcels) {
      const Key key(parcel.key);
      if (KeySlot(key.name) == slot && transfer.database.table().Find(key) == nullptr) names.push_back(parcel.key);
    }
  }
  return names;
}

// What expiry, eviction or the loss of a slot does here is no reason to change the target's copy.
void Migrations::OnKeyChanged(size_t database, Key key, ChangeKind /*kind*/) {
  const auto changed = changed_in_flight_.find(KeyRef{database, key});
  if (changed != changed_in_flight_.end() && services_.clients.running() != nullptr) changed->second = true;
}

void Migrations::OnTableReplaced(size_t database, const KeyTable& /*before*/, const KeyTable& /*after*/) {
  for (auto& [key, changed] : changed_in_flight_) changed |= key.database == database;
}

}  // namespace ketch::cluster
