#include "router.h"

#include <fmt/core.h>

#include "ketch/config/settings.h"
#include "ketch/dispatch/blocked_clients.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/gates.h"
#include "ketch/keyspace/keyspace.h"
#include "keys.h"
#include "sender_name.h"

namespace ketch::cluster {

Security SecurityOf(const Client& client, const Settings& settings) {
  if (settings.tls_port == 0) return Security::kPlain;
  if (client.transport == nullptr) return BusSecurityOf(settings);
  const bool on_tls_port = client.transport->Describe().local_address.ends_with(fmt::format(":{}", settings.tls_port));
  return on_tls_port || settings.port == 0 ? Security::kTls : Security::kPlain;
}

std::optional<std::string_view> EndpointOf(const Node& node, const Settings& settings) {
  if (settings.cluster_preferred_endpoint_type == EndpointType::kUnknown) return std::nullopt;
  if (settings.cluster_preferred_endpoint_type == EndpointType::kIp) return node.address.ip;
  return node.hostname.empty() ? "?" : std::string_view(node.hostname);
}

Router::Router(const Cluster::Services& services, const Member& member, const Migrations& migrations)
    : Gate(Stage::kRouting),
      services_(services),
      member_(member),
      migrations_(migrations),
      topology_(member.topology()),
      myself_(topology_.myself()) {
  services_.gates.Add(*this);
}

Router::~Router() { services_.gates.Remove(*this); }

bool Router::IsSettledHere(Slot slot) const {
  return member_.cluster_up() && myself_.slots.Has(slot) &&
         (topology_.migrating().empty() || !topology_.migrating().contains(slot));
}

Gate::Verdict Router::Check(Client& client, const Request& request, Origin origin) {
  if (origin != Origin::kClient) [[unlikely]] {
    return origin == Origin::kScript ? CheckInScript(client, request) : Pass();  // EXEC has answered for its queue.
  }
  const RegisteredCommand& command = *request.command;
  const auto position = static_cast<size_t>(command.fixed_keys.first);
  if (position != 0 && command.fixed_keys.last == command.fixed_keys.first && !command.Has(kMovableKeys | kAsking) &&
      position < request.words.size() &&
      IsSettledHere(Arguments(request.words, request.hashes, 0).KeyAt(position).slot())) [[likely]] {
    return Pass();
  }

  if ((command.Has(kAsking) || client.asking) && NamesDeposedSender(topology_, client.name)) {
    return Refuse("ERR The node that sends this key has been replaced by a failover");
  }
  const Route route = Find(client, request);
  if (services_.clients.running() == nullptr) NoteRunning(client, request, route);
  if (route.kind == Route::Kind::kHere) return Pass();
  const bool redirected = route.kind == Route::Kind::kAsk || route.kind == Route::Kind::kMoved;
  if (redirected && migrations_.busy() && migrations_.NamesKeyInFlight(client, request)) return Postpone();

  // Were the key's removal here lost in a crash, the old value would hide what the client is about to write there.
  if (route.kind == Route::Kind::kAsk) client.awaited_offset = services_.feed.offset();
  return Refuse(ErrorFor(client, route));
}

void Router::NoteRunning(const Client& client, const Request& request, const Route& route) {
  running_slot_ = route.slot;
  running_keys_.clear();
  if (route.kind != Route::Kind::kHere || !route.slot || !request.command->Has(kNoScript)) return;
  if (!IsSettledHere(*route.slot)) ForEachKey(client, request, [&](Key key) { running_keys_.emplace(key.name); });
}

Router::Route Router::Find(const Client& client, const Request& request) const {
  using Kind = Route::Kind;
  std::optional<Slot> first_slot;
  bool crosses = false;
  ForEachKey(client, request, [&](Key key) {
    const Slot slot = key.slot();
    crosses |= first_slot.value_or(slot) != slot;
    if (!first_slot) first_slot = slot;
  });
  if (!first_slot) return {};
  const Slot slot = *first_slot;
  const Node* const owner = topology_.owner(slot);
  if (owner == nullptr) return {Kind::kUnserved};
  if (crosses) return {Kind::kCrossSlot};
  if (IsSettledHere(slot)) return {Kind::kHere, slot};

  const Settings& settings = services_.config.settings();
  const EffectiveFlags flags(client, request);
  const bool writes = flags.AnyHas(kWrite);
  const bool channel = request.command->Has(kPubSub);
  if (!member_.cluster_up()) {
    if (!(channel ? settings.cluster_allow_pubsubshard_when_down : settings.cluster_allow_reads_when_down)) {
      return {Kind::kDown};
    }
    if (writes) return {Kind::kDownForWrites};
  }

  const bool as_replica = owner == myself_.primary && (client.reads_from_replicas || channel) && !writes;
  const Node* const target = owner == &myself_ || as_replica ? topology_.TargetOf(slot) : nullptr;
  const bool exporting = target != nullptr;
  const bool importing = owner != &myself_ && topology_.importing().contains(slot);
  if ((exporting || importing) && request.command->Has(kMovesKeys)) return {Kind::kHere, slot};
  if (exporting && !channel) return {JudgeOpenSlot(client, request, false), slot, target};
  if (importing && (client.asking || request.command->Has(kAsking)))
    return {JudgeOpenSlot(client, request, true), slot};

  return {owner == &myself_ || as_replica ? Kind::kHere : Kind::kMoved, slot, owner};
}

// Each key of an open slot is at one of its two ends, and one that is at neither is created at the target.
Router::Route::Kind Router::JudgeOpenSlot(const Client& client, const Request& request, bool importing) const {
  Keyspace& keyspace = services_.keyspace;
  std::optional<std::string_view> first;
  bool several = false;
  bool any_here = false;
  bool any_missing = false;
  ForEachKey(client, request, [&](Key key) {
    if (!first) first = key.name;
    several |= key.name != *first;
    const Entry* const entry = keyspace.database(0).table().Find(key);
    // A key that a script was admitted with stays its own, also once it has deleted it.
    const bool admitted = client.transport == nullptr && running_keys_.contains(key.name);
    (admitted || (entry != nullptr && !entry->ExpiredAt(keyspace.now())) ? any_here : any_missing) = true;
  });
  if (!any_missing || (request.command->keys.front().flags & kNotKey) != 0) return Route::Kind::kHere;
  if (importing) return several ? Route::Kind::kTryAgain : Route::Kind::kHere;
  return any_here ? Route::Kind::kTryAgain : Route::Kind::kAsk;
}

std::string_view Router::ErrorFor(const Client& client, const Route& route) {
  switch (route.kind) {
    case Route::Kind::kCrossSlot:
      return "CROSSSLOT Keys in request don't hash to the same slot";
    case Route::Kind::kTryAgain:
      return "TRYAGAIN Multiple keys request during rehashing of slot";
    case Route::Kind::kUnserved:
      return "CLUSTERDOWN Hash slot not served";
    case Route::Kind::kDown:
      return "CLUSTERDOWN The cluster is down";
    case Route::Kind::kDownForWrites:
      return "CLUSTERDOWN The cluster is down and only accepts read commands";
    default:
      const Settings& settings = services_.config.settings();
      return error_ = fmt::format("{} {} {}:{}", route.kind == Route::Kind::kAsk ? "ASK" : "MOVED",
                                  route.slot.value_or(0), EndpointOf(*route.node, settings).value_or(""),
                                  route.node->address.ClientPort(SecurityOf(client, settings)));
  }
}

// A script cannot be sent elsewhere once it has begun.
Gate::Verdict Router::CheckInScript(const Client& script, const Request& request) {
  const Route route = Find(script, request);
  const std::string_view name = request.command->name;
  switch (route.kind) {
    case Route::Kind::kHere:
      if (!running_slot_) running_slot_ = route.slot;
      if (!route.slot || route.slot == running_slot_ || script.may_cross_slots) return Pass();
      return Refuse("ERR Script attempted to access keys that do not hash to the same slot");
    case Route::Kind::kCrossSlot:
      return Refuse(error_ = Concat({"ERR Command '", name,
                                     "' in script attempted to access keys that don't hash to the same slot"}));
    case Route::Kind::kTryAgain:
      return Refuse(error_ =
                        Concat({"ERR Unable to execute command '", name,
                                "' in script because undeclared keys were accessed during rehashing of the slot"}));
    case Route::Kind::kUnserved:
      return Refuse("ERR Script attempted to access a slot not served");
    case Route::Kind::kDown:
      return Refuse("ERR Script attempted to execute a command while the cluster is down");
    case Route::Kind::kDownForWrites:
      return Refuse("ERR Script attempted to execute a write command while the cluster is down and readonly");
    default:
      return Refuse("ERR Script attempted to access a non local key in a cluster node");
  }
}

void Router::RedirectBlockedClients() {
  for (const auto& [client, request] : services_.blocked.WaitingForKeys()) {
    const Route route = Find(*client, request);
    // A wait goes on for as long as its slot is open, at either end.
    const bool open = route.slot && (myself_.slots.Has(*route.slot) || topology_.importing().contains(*route.slot));
    if (route.kind != Route::Kind::kHere && !open) services_.blocked.Interrupt(*client, ErrorFor(*client, route));
  }
}

}  // namespace ketch::cluster
