#include "ketch/pubsub/channels.h"

#include <optional>
#include <vector>

#include "ketch/base/glob.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/resp/push_message.h"

namespace ketch {
namespace {

size_t MemoryOfSubscription(std::string_view name) {
  constexpr size_t kBesidesTheNames = 272;
  return kBesidesTheNames + 2 * name.size();
}

// Redis counts shard channels apart from the other two kinds.
void Confirm(Call& call, std::optional<Bytes> name, bool shard) {
  const auto [channels, patterns, shards] = call.client.subscriptions;
  const auto write = [&, count = shard ? shards : channels + patterns](ReplyWriter& reply) {
    reply.Push(3);
    reply.Bulk(call.name());
    reply.BulkOrNull(name);
    reply.Integer(count);
  };
  if (call.client.replies == Client::Replies::kOn) return write(call.reply);
  ReplyWriter unmuted(call.client.deferred_pushes, call.reply.protocol());
  write(unmuted);
}

}  // namespace

Channels::Channels(CommandTable& commands, ClientList& clients, Gates& gates, Info& info)
    : Gate(Stage::kSubscriber), clients_(clients), gates_(gates) {
  constexpr CommandFlags kAnyTime = kPubSub | kLoading | kStale;
  constexpr CommandFlags kSubscribes = kAnyTime | kNoScript | kWhileSubscribed;
  constexpr CommandFlags kPublishes = kAnyTime | kFast | kMayReplicate;
  static constexpr Command kCommands[] = {
      {.name = "subscribe",
       .syntax = "channel [channel ...]",
       .summary = "Starts to receive the messages of channels.",
       .arity = -2,
       .flags = kSubscribes | kDenyOom,
       .channels = ChannelWords::kAll,
       .run = Bind<&Channels::Subscribe<kChannel>>},
      {.name = "psubscribe",
       .syntax = "pattern [pattern ...]",
       .summary = "Starts to receive the messages of all channels that match.",
       .arity = -2,
       .flags = kSubscribes | kDenyOom,
       .channels = ChannelWords::kPatterns,
       .run = Bind<&Channels::Subscribe<kPattern>>},
      {.name = "ssubscribe",
       .syntax = "channel [channel ...]",
       .summary = "Starts to receive the messages of shard channels.",
       .arity = -2,
       .flags = kSubscribes | kDenyOom,
       .keys = {AllKeys(kNotKey)},
       .channels = ChannelWords::kAll,
       .run = Bind<&Channels::Subscribe<kShard>>},
      {.name = "unsubscribe",
       .syntax = "[channel ...]",
       .summary = "Leaves these channels, or all.",
       .arity = -1,
       .flags = kSubscribes,
       .run = Bind<&Channels::Unsubscribe<kChannel>>},
      {.name = "punsubscribe",
       .syntax = "[pattern ...]",
       .summary = "Leaves these patterns, or all.",
       .arity = -1,
       .flags = kSubscribes,
       .run = Bind<&Channels::Unsubscribe<kPattern>>},
      {.name = "sunsubscribe",
       .syntax = "[channel ...]",
       .summary = "Leaves these shard channels, or all.",
       .arity = -1,
       .flags = kSubscribes,
       .keys = {AllKeys(kNotKey)},
       .run = Bind<&Channels::Unsubscribe<kShard>>},
      {.name = "publish",
       .syntax = "channel message",
       .summary = "Sends a message, and counts who gets it.",
       .arity = 3,
       .flags = kPublishes,
       .channels = ChannelWords::kFirst,
       .run = Bind<&Channels::PublishToChannel>},
      {.name = "spublish",
       .syntax = "channel message",
       .summary = "Sends a message to a shard channel, and counts who gets it.",
       .arity = 3,
       .flags = kPublishes,
       .keys = {OneKey(kNotKey)},
       .channels = ChannelWords::kFirst,
       .run = Bind<&Channels::PublishToShard>},
      {.name = "pubsub", .summary = "Tells about subscriptions.", .arity = -2},
      {.name = "pubsub|channels",
       .syntax = "[pattern]",
       .summary = "Lists the channels that have subscribers.",
       .arity = -2,
       .flags = kAnyTime,
       .run = Bind<&Channels::ListNames<kChannel>>},
      {.name = "pubsub|shardchannels",
       .syntax = "[pattern]",
       .summary = "Lists the shard channels that have subscribers.",
       .arity = -2,
       .flags = kAnyTime,
       .run = Bind<&Channels::ListNames<kShard>>},
      {.name = "pubsub|numsub",
       .syntax = "[channel ...]",
       .summary = "Counts the subscribers of each channel.",
       .arity = -2,
       .flags = kAnyTime,
       .run = Bind<&Channels::CountSubscribers<kChannel>>},
      {.name = "pubsub|shardnumsub",
       .syntax = "[channel ...]",
       .summary = "Counts the subscribers of each shard channel.",
       .arity = -2,
       .flags = kAnyTime,
       .run = Bind<&Channels::CountSubscribers<kShard>>},
      {.name = "pubsub|numpat",
       .summary = "Counts the patterns that have subscribers.",
       .arity = 2,
       .flags = kAnyTime,
       .run = Bind<&Channels::CountPatterns>},
  };
  commands.Add(group::kPubSub, kCommands, this);
  clients.listeners().Attach(*this);

  info.Add(InfoSection::kClients, [this](InfoWriter& out) { out.Field("pubsub_clients", subscriptions_.size()); });
  info.Add(InfoSection::kStats, [this](InfoWriter& out) {
    out.Field("pubsub_channels", topics_[kChannel].size());
    out.Field("pubsub_patterns", topics_[kPattern].size());
    out.Field("pubsubshard_channels", topics_[kShard].size());
  });
}

template <Channels::Kind kKind>
void Channels::Subscribe(Call& call) {
  if (kKind == kShard && call.origin == Origin::kTransaction)
    Fail("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
  Names& names = subscriptions_[&call.client][kKind];
  for (const Bytes name : call.args.TakeRest()) {
    if (names.emplace(name).second) call.client.feature_memory += MemoryOfSubscription(name);
    topics_[kKind].FindOrAdd(Key(name)).audience.insert(&call.client);
    call.client.subscriptions[kKind] = names.size();
    Confirm(call, name, kKind == kShard);
  }
  gates_.Add(*this);
}

template <Channels::Kind kKind>
void Channels::Unsubscribe(Call& call) {
  const Words given = call.args.TakeRest();
  std::vector<std::string> names(given.begin(), given.end());
  if (names.empty() && call.client.subscribed()) {
    const Names& all = subscriptions_.at(&call.client)[kKind];
    names.assign(all.begin(), all.end());
  }
  if (names.empty()) Confirm(call, std::nullopt, kKind == kShard);
  for (const std::string& name : names) {
    Leave(call.client, kKind, name);
    Confirm(call, name, kKind == kShard);
  }
}

void Channels::Leave(Client& client, Kind kind, std::string_view name) {
  Topic* const topic = topics_[kind].Find(Key(name));
  if (topic == nullptr || topic->audience.erase(&client) == 0) return;
  client.feature_memory -= MemoryOfSubscription(name);
  Names& names = subscriptions_.at(&client)[kind];
  names.erase(names.find(name));
  if (topic->audience.empty()) topics_[kind].Erase(*topic);
  --client.subscriptions[kind];
  if (!client.subscribed()) subscriptions_.erase(&client);
  if (subscriptions_.empty()) gates_.Remove(*this);
}

void Channels::ForEachSubscription(const Client& client, FunctionRef<void(std::string_view, bool)> visit) const {
  const auto found = subscriptions_.find(&client);
  if (found == subscriptions_.end()) return;
  for (const Kind kind : {kChannel, kPattern, kShard}) {
    for (const std::string& name : found->second[kind]) visit(name, kind == kPattern);
  }
}

void Channels::Forget(Client& client) {
  for (const Kind kind : {kChannel, kPattern, kShard}) {
    while (client.subscriptions[kind] > 0) Leave(client, kind, *subscriptions_.at(&client)[kind].begin());
  }
}

const Channels::Audience& Channels::AudienceOf(Kind kind, std::string_view name) const {
  static const Audience nobody;
  const Topic* const topic = topics_[kind].empty() ? nullptr : topics_[kind].Find(Key(name));
  return topic == nullptr ? nobody : topic->audience;
}

size_t Channels::Deliver(Sender send, const Audience& audience, std::initializer_list<std::string_view> parts) {
  constexpr size_t kMostMemoryKept = size_t{64} << 10;
  if (audience.empty()) return 0;
  PushMessage message(encoded_, parts);
  for (Client* client : audience) (clients_.*send)(*client, message.In(client->reply.protocol()));
  encoded_.Clear();
  encoded_.ReleaseIfEmpty(kMostMemoryKept);
  return audience.size();
}

size_t Channels::Spread(Sender send, std::string_view channel, std::string_view message) {
  size_t receivers = Deliver(send, AudienceOf(kChannel, channel), {"message", channel, message});
  if (topics_[kPattern].empty()) return receivers;
  topics_[kPattern].ForEach([&](const Topic& pattern) {
    if (!GlobMatch(pattern.key(), channel)) return;
    receivers += Deliver(send, pattern.audience, {"pmessage", pattern.key(), channel, message});
  });
  return receivers;
}

size_t Channels::Publish(std::string_view channel, std::string_view message) {
  return Spread(&ClientList::Push, channel, message);
}

void Channels::Notify(std::string_view channel, std::string_view message) {
  Spread(&ClientList::Notify, channel, message);
}

size_t Channels::PublishInShard(std::string_view channel, std::string_view message) {
  return Deliver(&ClientList::Push, AudienceOf(kShard, channel), {"smessage", channel, message});
}

void Channels::CloseShardChannels(FunctionRef<bool(std::string_view)> gone) {
  std::vector<std::pair<std::string, Audience>> closed;
  topics_[kShard].ForEach([&](const Topic& topic) {
    if (gone(topic.key())) closed.emplace_back(topic.key(), topic.audience);
  });
  for (const auto& [name, audience] : closed) {
    for (Client* client : audience) {
      Leave(*client, kShard, name);
      ByteBuffer message;
      ReplyWriter writer(message, client->reply.protocol());
      writer.Push(3);
      writer.Bulk("sunsubscribe");
      writer.Bulk(name);
      writer.Integer(client->subscriptions[kShard]);
      clients_.Push(*client, message.view());
    }
  }
}

// In a cluster the bus carries messages to the replicas too.
void Channels::PassOn(const Call& call, Kind kind) const {
  const Words words = call.args.words();
  if (relay_ != nullptr) return relay_->Forward(kind == kShard, words[1], words[2]);
  call.feed().Append(call.db.index(), words, kToReplicas);
}

void Channels::PublishToChannel(Call& call) {
  const auto [channel, message] = call.args.Take<Bytes, Bytes>();
  PassOn(call, kChannel);
  call.reply.Integer(Publish(channel, message));
}

void Channels::PublishToShard(Call& call) {
  const auto [channel, message] = call.args.Take<Bytes, Bytes>();
  PassOn(call, kShard);
  call.reply.Integer(PublishInShard(channel, message));
}

template <Channels::Kind kKind>
void Channels::ListNames(Call& call) {
  if (call.args.remaining() > 1) call.FailSubcommandSyntax();
  const Bytes pattern = call.args.empty() ? "*" : call.args.Take<Bytes>();
  std::vector<std::string_view> names;
  topics_[kKind].ForEach([&](const Topic& topic) {
    if (GlobMatch(pattern, topic.key())) names.push_back(topic.key());
  });
  call.reply.BulkArray(names);
}

template <Channels::Kind kKind>
void Channels::CountSubscribers(Call& call) {
  call.reply.Array(2 * call.args.remaining());
  for (const Bytes name : call.args.TakeRest()) {
    call.reply.Bulk(name);
    call.reply.Integer(AudienceOf(kKind, name).size());
  }
}

void Channels::CountPatterns(Call& call) { call.reply.Integer(topics_[kPattern].size()); }

Gate::Verdict Channels::Check(Client& client, const Request& request, Origin origin) {
  if (!client.in_subscriber_mode() || request.command->Has(kWhileSubscribed) || origin != Origin::kClient)
    return Pass();
  error_ = Concat({"ERR Can't execute '", request.command->name,
                   "': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context"});
  return Refuse(error_);
}

}  // namespace ketch
