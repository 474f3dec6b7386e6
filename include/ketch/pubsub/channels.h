#pragma once

#include <array>
#include <cstddef>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>

#include "ketch/base/function_ref.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/dispatch/info.h"
#include "ketch/dispatch/key_dict.h"

namespace ketch {

// Publish and subscribe, with the commands for it.
class Channels final : private Gate, private ClientListener {
 public:
  // Takes what clients publish here to the other nodes of a cluster.
  class Relay {
   public:
    virtual void Forward(bool shard, std::string_view channel, std::string_view message) = 0;

   protected:
    ~Relay() = default;
  };

  Channels(CommandTable& commands, ClientList& clients, Gates& gates, Info& info);

  void set_relay(Relay* relay) { relay_ = relay; }

  // Sends to the subscribers of the channel and of each pattern that matches it. Returns how many those are.
  size_t Publish(std::string_view channel, std::string_view message);
  size_t PublishInShard(std::string_view channel, std::string_view message);

  // Publishes a message of the server's own. See ClientList::Notify.
  void Notify(std::string_view channel, std::string_view message);

  // Unsubscribes all clients from the shard channels that have gone to another node, and tells them.
  void CloseShardChannels(FunctionRef<bool(std::string_view)> gone);

  void ForEachSubscription(const Client& client, FunctionRef<void(std::string_view name, bool is_pattern)> visit) const;

 private:
  // In the order of Client::subscriptions.
  enum Kind : size_t { kChannel, kPattern, kShard };
  using Audience = std::unordered_set<Client*>;
  struct Topic : KeyedNode<Topic> {  // A channel or a pattern.
    Audience audience;
  };
  using Sender = void (ClientList::*)(Client&, std::string_view);
  using Names = std::set<std::string, std::less<>>;

  template <Kind kKind>
  void Subscribe(Call& call);
  template <Kind kKind>
  void Unsubscribe(Call& call);
  void PublishToChannel(Call& call);
  void PublishToShard(Call& call);
  template <Kind kKind>
  void ListNames(Call& call);
  template <Kind kKind>
  void CountSubscribers(Call& call);
  void CountPatterns(Call& call);

  void PassOn(const Call& call, Kind kind) const;
  void Leave(Client& client, Kind kind, std::string_view name);
  size_t Spread(Sender send, std::string_view channel, std::string_view message);
  size_t Deliver(Sender send, const Audience& audience, std::initializer_list<std::string_view> parts);
  const Audience& AudienceOf(Kind kind, std::string_view name) const;

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void Forget(Client& client) override;

  ClientList& clients_;
  Gates& gates_;
  Relay* relay_ = nullptr;
  std::array<NameDict<Topic>, 3> topics_;
  std::unordered_map<const Client*, std::array<Names, 3>> subscriptions_;
  ByteBuffer encoded_;
  std::string error_;
};

}  // namespace ketch
