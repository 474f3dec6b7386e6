#include "ketch/pubsub/tracking.h"

#include <utility>

#include "ketch/config/settings.h"

namespace ketch {

Tracking::Tracking(Dispatcher& dispatcher, Timers& timers, Info& info)
    : dispatcher_(dispatcher), broadcast_timer_(timers, [this] { Broadcast(); }) {
  AddCommands();
  dispatcher.client_listeners().Attach(*this);
  info.Add(InfoSection::kClients, [this](InfoWriter& out) { out.Field("tracking_clients", trackers_.size()); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Field("tracking_total_keys", readers_.size());
    out.Field("tracking_total_items", reader_count_);
    out.Field("tracking_total_prefixes", prefixes_.size());
  });
}

Tracking::Tracker* Tracking::TrackerOf(uint64_t client_id) {
  const auto found = trackers_.find(client_id);
  return found == trackers_.end() ? nullptr : &found->second;
}

void Tracking::Attach(bool attached) {
  dispatcher_.keyspace().listeners().SetAttached(*this, attached);
  dispatcher_.command_listeners().SetAttached(*this, attached);
}

void Tracking::Start(Client& client, Tracker wanted) {
  Tracker& tracker = trackers_[client.id];
  wanted.prefixes.merge(tracker.prefixes);
  tracker = std::move(wanted);
  tracker.client = &client;
  client.tracking_redirect = tracker.redirect;
  for (const std::string& prefix : tracker.prefixes) prefixes_[prefix].trackers.insert(&tracker);
  Attach(true);
}

void Tracking::Forget(Client& client) {
  Tracker* const tracker = TrackerOf(client.id);
  if (tracker == nullptr) return;
  for (const std::string& name : tracker->prefixes) {
    const auto prefix = prefixes_.find(name);
    prefix->second.trackers.erase(tracker);
    if (prefix->second.trackers.empty()) prefixes_.erase(prefix);
  }
  client.tracking_redirect.reset();
  trackers_.erase(client.id);
  if (!trackers_.empty()) return;
  readers_.clear();
  reader_count_ = 0;
  Attach(false);
}

void Tracking::AfterCommand(const Call& call, bool /*failed*/) {
  // What a script reads counts as read by the client that runs the script.
  const Client& reader = call.origin == Origin::kScript ? *dispatcher_.running_client() : call.client;
  if (!reader.tracking_redirect) return;
  Tracker& tracker = trackers_.at(reader.id);
  const bool wanted = !tracker.broadcast && (tracker.opt_in ? tracker.caching : !tracker.caching);
  if (wanted && call.command.Has(kReadOnly) && (call.command.categories & category::kScripting) == 0) {
    for (const KeyPosition& key : call.command.KeysOf(call.args.words()))
      Remember(call.args.words()[key.index], reader.id);
  }
  const bool command_is_over = call.origin == Origin::kClient && !reader.transaction;
  if (command_is_over && !call.name().starts_with("client|")) tracker.caching = false;
}

void Tracking::Remember(std::string_view key, uint64_t client_id) {
  auto found = readers_.find(key);
  if (found == readers_.end()) {
    // Two at a time, so that a limit that was lowered is reached without a stall.
    const size_t limit = dispatcher_.settings().tracking_table_max_keys;
    for (int i = 0; i < 2 && limit != 0 && readers_.size() >= limit; ++i) Invalidate(readers_.begin(), 0);
    found = readers_.try_emplace(std::string(key)).first;
  }
  reader_count_ += found->second.insert(client_id).second ? 1U : 0U;
}

void Tracking::OnEvent(size_t /*database*/, std::string_view /*key*/, Event event) {
  expiring_ |= event.event_class == EventClass::kExpired || event.event_class == EventClass::kEvicted ||
               event.name == event::kHexpired.name;
}

void Tracking::OnKeyChanged(size_t /*database*/, Key key, ChangeKind kind) {
  const Client* const running = std::exchange(expiring_, false) ? nullptr : dispatcher_.running_client();
  const uint64_t changer = running == nullptr ? 0 : running->id;
  if (kind != ChangeKind::kValue) return;
  if (const auto found = readers_.find(key.name); found != readers_.end()) Invalidate(found, changer);

  for (auto& [name, prefix] : prefixes_) {
    if (!key.name.starts_with(name)) continue;
    uint64_t& changed_by = prefix.changed.try_emplace(std::string(key.name), changer).first->second;
    if (changed_by != changer) changed_by = 0;
    if (!broadcast_timer_.pending()) broadcast_timer_.RunAfter(Microseconds(0));
  }
}

void Tracking::Invalidate(NameMap<std::set<uint64_t>>::iterator key, uint64_t changer) {
  const std::string_view name = key->first;
  for (const uint64_t id : key->second) {
    Tracker* const tracker = TrackerOf(id);
    if (tracker != nullptr && !tracker->broadcast && !(tracker->no_loop && id == changer))
      Send(*tracker, Words(&name, 1));
  }
  reader_count_ -= key->second.size();
  readers_.erase(key);
}

void Tracking::Broadcast() {
  std::vector<std::string_view> keys;
  for (auto& [name, prefix] : prefixes_) {
    for (Tracker* tracker : prefix.trackers) {
      keys.clear();
      for (const auto& [key, changer] : prefix.changed) {
        if (!tracker->no_loop || changer != tracker->client->id) keys.push_back(key);
      }
      if (!keys.empty()) Send(*tracker, keys);
    }
    prefix.changed.clear();
  }
}

void Tracking::OnTablesReplaced() {
  for (auto& [id, tracker] : trackers_) Send(tracker, std::nullopt);
  readers_.clear();
  reader_count_ = 0;
}

void Tracking::Send(Tracker& tracker, std::optional<Words> keys) {
  Client* const redirected = dispatcher_.FindClient(tracker.redirect);
  Client& receiver = redirected == nullptr ? *tracker.client : *redirected;
  tracker.redirect_broken = tracker.redirect != 0 && redirected == nullptr;
  const bool as_message = redirected != nullptr && receiver.in_subscriber_mode();
  if (!as_message && receiver.reply.protocol() == Protocol::kResp2) return;  // It would be taken for a reply.

  ByteBuffer bytes;
  ReplyWriter message(bytes, receiver.reply.protocol());
  message.Push(as_message ? 3 : 2);
  if (tracker.redirect_broken) {
    message.Bulk("tracking-redir-broken");
    message.Integer(tracker.redirect);
  } else {
    if (as_message) message.Bulk("message");
    message.Bulk(as_message ? "__redis__:invalidate" : "invalidate");
    keys ? message.BulkArray(*keys) : message.Null();
  }
  dispatcher_.Push(receiver, bytes.view());
}

}  // namespace ketch
