#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "ketch/base/timers.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client_list.h"
#include "ketch/dispatch/command_listener.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/info.h"
#include "ketch/dispatch/key_dict.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

struct Settings;

// CLIENT TRACKING: tells clients when keys that they may have cached change. By default it remembers who has read which
// key, in any database, and tells each once. In broadcast mode it remembers nothing, and tells of every key with a
// prefix.
class Tracking final : private KeyspaceListener, private CommandListener, private ClientListener {
 public:
  Tracking(CommandTable& commands, ClientList& clients, Hooks<CommandListener>& command_listeners, Keyspace& keyspace,
           const Settings& settings, Timers& timers, Info& info);

  // The bytes that wait for the next broadcast.
  size_t pending_memory() const { return pending_memory_; }

 private:
  struct Tracker {
    Client* client = nullptr;
    uint64_t redirect = 0;
    bool broadcast = false;
    bool opt_in = false;
    bool opt_out = false;
    bool no_loop = false;
    bool caching = false;  // CLIENT CACHING has reversed the default for the next command.
    std::set<std::string> prefixes;
  };

  struct Readers : KeyedNode<Readers> {
    std::vector<uint64_t> ids;  // Ascending. Some may be of clients that have gone, or stopped tracking.
  };

  // The keys that have changed since the last broadcast, each with the client that changed it, or 0 for several.
  using Changes = std::map<std::string, uint64_t>;

  // tracking_commands.cpp
  void AddCommands();
  void SetTracking(Call& call);
  void SetCaching(Call& call);
  void ShowTracking(Call& call);
  Tracker TakeOptions(Call& call, std::vector<Bytes>& prefixes) const;
  static void CheckChange(const Tracker* present, const Tracker& wanted);

  // tracking.cpp
  Tracker* TrackerOf(uint64_t client_id);
  void Start(Client& client, Tracker wanted);
  void Remember(std::string_view key, uint64_t client_id);
  void Invalidate(const Readers& readers, uint64_t changer);
  void ForgetReaders();
  void NoteForBroadcast(std::string_view key, uint64_t changer);
  void Broadcast();
  void Send(Tracker& tracker, std::optional<Words> keys);  // No keys means all of them.
  void Attach(bool attached);

  void OnEvent(size_t database, std::string_view key, Event event) override;
  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;
  void OnTablesReplaced() override;
  void AfterCommand(const Call& call, bool failed) override;
  void Forget(Client& client) override;

  CommandTable& commands_;
  ClientList& clients_;
  Hooks<CommandListener>& command_listeners_;
  Keyspace& keyspace_;
  const Settings& settings_;
  std::unordered_map<uint64_t, Tracker> trackers_;
  std::unique_ptr<NameDict<Readers>> readers_ = std::make_unique<NameDict<Readers>>();
  size_t reader_count_ = 0;
  std::map<std::string, std::unordered_set<Tracker*>, std::less<>> prefixes_;
  std::map<std::string, Changes> changes_;  // By prefix.
  size_t pending_memory_ = 0;
  Timer broadcast_timer_;
  bool expiring_ = false;  // The change that is being made is not the running client's doing.
};

}  // namespace ketch
