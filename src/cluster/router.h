#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "ketch/cluster/cluster.h"
#include "ketch/cluster/member.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/gate.h"
#include "migrations.h"

namespace ketch::cluster {

// Which of a node's ports this client needs to be told.
Security SecurityOf(const Client& client, const Settings& settings);

// The host by which clients are to know a node. Nothing means the one that they use for this node.
std::optional<std::string_view> EndpointOf(const Node& node, const Settings& settings);

// Lets a command run only if this node serves its keys, and otherwise tells the client where to go.
class Router final : private Gate {
 public:
  Router(const Cluster::Services& services, const Member& member, const Migrations& migrations);
  ~Router();

  // Ends the waits for keys that this node no longer serves.
  void RedirectBlockedClients();

 private:
  struct Route {
    enum class Kind : uint8_t { kHere, kMoved, kAsk, kCrossSlot, kTryAgain, kUnserved, kDown, kDownForWrites };

    Kind kind = Kind::kHere;
    std::optional<Slot> slot;
    const Node* node = nullptr;  // To go to.
  };

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  Verdict CheckInScript(const Client& script, const Request& request);
  void NoteRunning(const Client& client, const Request& request, const Route& route);
  bool IsSettledHere(Slot slot) const;
  Route Find(const Client& client, const Request& request) const;
  Route::Kind JudgeOpenSlot(const Client& client, const Request& request, bool importing) const;
  std::string_view ErrorFor(const Client& client, const Route& route);

  const Cluster::Services services_;
  const Member& member_;
  const Migrations& migrations_;
  const Topology& topology_;
  const Node& myself_;
  std::optional<Slot> running_slot_;  // Of the command or transaction that runs, and so of any script in it.
  std::set<std::string, std::less<>> running_keys_;  // Those that it has named, if that slot is open.
  std::string error_;
};

}  // namespace ketch::cluster
