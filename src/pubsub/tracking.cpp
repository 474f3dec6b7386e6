#include "ketch/pubsub/tracking.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "ketch/config/settings.h"
#include "ketch/containers/sampling.h"

namespace ketch {
namespace {

constexpr size_t kMemoryPerChange = 96;  // Without its name.

size_t MemoryOfPrefix(std::string_view prefix) {
  constexpr size_t kBesidesTheNames = 320;
  return kBesidesTheNames + 2 * prefix.size();
}

}  // namespace

Tracking::Tracking(CommandTable& commands, ClientList& clients, Hooks<CommandListener>& command_listeners,
                   Keyspace& keyspace, const Settings& settings, Timers& timers, Info& info)
    : commands_(commands),
      clients_(clients),
      command_listeners_(command_listeners),
      keyspace_(keyspace),
      settings_(settings),
      broadcast_timer_(timers, [this] { Broadcast(); }) {
  AddCommands();
  clients.listeners().Attach(*this);
  info.Add(InfoSection::kClients, [this](InfoWriter& out) { out.Field("tracking_clients", trackers_.size()); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Field("tracking_total_keys", readers_->size());
    out.Field("tracking_total_items", reader_count_);
    out.Field("tracking_total_prefixes", prefixes_.size());
  });
}

Tracking::Tracker* Tracking::TrackerOf(uint64_t client_id) {
  const auto found = trackers_.find(client_id);
  return found == trackers_.end() ? nullptr : &found->second;
}

void Tracking::Attach(bool attached) {
  keyspace_.listeners().SetAttached(*this, attached);
  command_listeners_.SetAttached(*this, attached);
}

void Tracking::Start(Client& client, Tracker wanted) {
  Tracker& tracker = trackers_[client.id];
  for (const std::string& prefix : wanted.prefixes) {
    if (!tracker.prefixes.insert(prefix).second) continue;
    prefixes_[prefix].insert(&tracker);
    client.feature_memory += MemoryOfPrefix(prefix);
  }
  wanted.prefixes.swap(tracker.prefixes);
  tracker = std::move(wanted);
  tracker.client = &client;
  client.tracking_redirect = tracker.redirect;
  client.tracks_by_broadcast = tracker.broadcast;
  client.tracking_redirect_broken = false;
  Attach(true);
}

void Tracking::Forget(Client& client) {
  Tracker* const tracker = TrackerOf(client.id);
  if (tracker == nullptr) return;
  for (const std::string& name : tracker->prefixes) {
    const auto prefix = prefixes_.find(name);
    prefix->second.erase(tracker);
    if (prefix->second.empty()) prefixes_.erase(prefix);
    client.feature_memory -= MemoryOfPrefix(name);
  }
  client.tracking_redirect.reset();
  client.tracks_by_broadcast = client.tracking_redirect_broken = false;
  trackers_.erase(client.id);
  if (!trackers_.empty()) return;
  ForgetReaders();
  Attach(false);
}

void Tracking::ForgetReaders() {
  constexpr size_t kMostKeysFreedOnLoop = 64;
  constexpr size_t kSamples = 16;
  auto forgotten = std::exchange(readers_, std::make_unique<NameDict<Readers>>());
  const size_t ids = std::exchange(reader_count_, 0);
  if (forgotten->size() <= kMostKeysFreedOnLoop) return;
  const size_t bytes = EstimateMemory(*forgotten, kSamples) + ids * sizeof(uint64_t);
  keyspace_.DisposeInBackground(std::move(forgotten), 0, bytes);
}

void Tracking::AfterCommand(const Call& call, bool /*failed*/) {
  // What a script reads counts as read by the client that runs the script.
  const Client& reader = call.caller();
  if (!reader.tracking_redirect) return;
  Tracker& tracker = trackers_.at(reader.id);
  const bool wanted = !tracker.broadcast && (tracker.opt_in ? tracker.caching : !tracker.caching);
  if (wanted && call.command.Has(kReadOnly) && (call.command.categories & category::kScripting) == 0) {
    for (const KeyPosition& key : call.command.KeysOf(call.args.words()))
      Remember(call.args.words()[key.index], reader.id);
  }
  const bool command_is_over = call.origin == Origin::kClient && !reader.transaction;
  if (command_is_over && !call.command.Has(kKeepsCaching)) tracker.caching = false;
}

void Tracking::Remember(std::string_view key, uint64_t client_id) {
  constexpr size_t kFewestIdsPruned = 64;
  const Key name(key);
  Readers* readers = readers_->Find(name);
  if (readers == nullptr) {
    // Two at a time, so that a limit that was lowered is reached without a stall.
    const size_t limit = settings_.tracking_table_max_keys;
    for (int i = 0; i < 2 && limit != 0 && readers_->size() >= limit; ++i) {
      Invalidate(*readers_->Pick(keyspace_.random()), 0);
    }
    readers = &readers_->Insert(Readers::Make(key), name.hash);
  }
  std::vector<uint64_t>& ids = readers->ids;
  if (std::binary_search(ids.begin(), ids.end(), client_id)) return;
  // A key that never changes would otherwise remember every connection that has ever read it.
  if (ids.size() == ids.capacity() && ids.size() >= kFewestIdsPruned) {
    reader_count_ -= std::erase_if(ids, [this](uint64_t id) { return TrackerOf(id) == nullptr; });
    ids.reserve(2 * ids.size());
  }
  ids.insert(std::upper_bound(ids.begin(), ids.end(), client_id), client_id);
  ++reader_count_;
}

void Tracking::OnEvent(size_t /*database*/, std::string_view /*key*/, Event event) {
  expiring_ |= event.event_class == EventClass::kExpired || event.event_class == EventClass::kEvicted ||
               event.name == event::kHexpired.name;
}

void Tracking::OnKeyChanged(size_t /*database*/, Key key, ChangeKind kind) {
  const Client* const running = std::exchange(expiring_, false) ? nullptr : clients_.running();
  const uint64_t changer = running == nullptr ? 0 : running->id;
  if (kind != ChangeKind::kValue) return;
  if (const Readers* const readers = readers_->Find(key)) Invalidate(*readers, changer);
  NoteForBroadcast(key.name, changer);
}

// Of the prefixes that do not come after `rest` in order, take the last. Any other that begins `rest` lies before that
// one, and so also begins what the two have in common. So each step finds a prefix or shortens the search.
void Tracking::NoteForBroadcast(std::string_view key, uint64_t changer) {
  std::string_view rest = key;
  for (auto after = prefixes_.upper_bound(rest); after != prefixes_.begin();) {
    const std::string& prefix = std::prev(after)->first;
    const auto common = std::mismatch(prefix.begin(), prefix.end(), rest.begin(), rest.end()).first - prefix.begin();
    rest = rest.substr(0, static_cast<size_t>(common));
    if (rest.size() < prefix.size()) {
      after = prefixes_.upper_bound(rest);
      continue;
    }
    const auto [change, added] = changes_[prefix].try_emplace(std::string(key), changer);
    if (added) pending_memory_ += kMemoryPerChange + key.size();
    if (change->second != changer) change->second = 0;
    if (!broadcast_timer_.pending()) broadcast_timer_.RunAfter(Microseconds(0));
    --after;
  }
}

void Tracking::Invalidate(const Readers& readers, uint64_t changer) {
  const std::string_view name = readers.key();
  for (const uint64_t id : readers.ids) {
    Tracker* const tracker = TrackerOf(id);
    if (tracker != nullptr && !tracker->broadcast && !(tracker->no_loop && id == changer))
      Send(*tracker, Words(&name, 1));
  }
  reader_count_ -= readers.ids.size();
  readers_->Erase(readers);
}

void Tracking::Broadcast() {
  std::vector<std::string_view> keys;
  for (const auto& [name, changes] : changes_) {
    const auto prefix = prefixes_.find(name);
    if (prefix == prefixes_.end()) continue;
    for (Tracker* tracker : prefix->second) {
      keys.clear();
      for (const auto& [key, changer] : changes) {
        if (!tracker->no_loop || changer != tracker->client->id) keys.push_back(key);
      }
      if (!keys.empty()) Send(*tracker, keys);
    }
  }
  changes_.clear();
  pending_memory_ = 0;
}

void Tracking::OnTablesReplaced() {
  for (auto& [id, tracker] : trackers_) Send(tracker, std::nullopt);
  ForgetReaders();
}

void Tracking::Send(Tracker& tracker, std::optional<Words> keys) {
  Client* const redirected = clients_.Find(tracker.redirect);
  Client& receiver = redirected == nullptr ? *tracker.client : *redirected;
  tracker.client->tracking_redirect_broken = tracker.redirect != 0 && redirected == nullptr;
  const bool as_message = redirected != nullptr && receiver.in_subscriber_mode();
  if (!as_message && receiver.reply.protocol() == Protocol::kResp2) return;  // It would be taken for a reply.

  ByteBuffer bytes;
  ReplyWriter message(bytes, receiver.reply.protocol());
  message.Push(as_message ? 3 : 2);
  if (tracker.client->tracking_redirect_broken) {
    message.Bulk("tracking-redir-broken");
    message.Integer(tracker.redirect);
  } else {
    if (as_message) message.Bulk("message");
    message.Bulk(as_message ? "__redis__:invalidate" : "invalidate");
    keys ? message.BulkArray(*keys) : message.Null();
  }
  clients_.Notify(receiver, bytes.view());
}

}  // namespace ketch
