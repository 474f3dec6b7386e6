#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "simulation/host.h"

namespace ketch::simulation {

class World;

// An application that takes a small step whenever it is asked to.
class User {
 public:
  explicit User(World& world) : world_(world) {}
  virtual ~User() = default;

  virtual void Act() = 0;

  // Checks what it is owed, once the servers are sound and idle.
  virtual void Audit() = 0;

 protected:
  // Replaces a connection that has closed, or that goes to another host. Returns whether it had to.
  bool Reconnect(Host& host);

  World& world_;
  std::optional<Connection> connection_;
};

// Pipelines commands of every family, and is owed one reply to each.
class Pipeliner final : public User {
 public:
  explicit Pipeliner(World& world);
  void Act() override;
  void Audit() override;

 private:
  void CountReplies();

  CommandGenerator generator_;
  std::string_view tag_ = CommandGenerator::kTags[0];
  int64_t unanswered_ = 0;
};

// Subscribes, tracks, switches protocols, mutes replies, stops reading and leaves, on any server.
class Wanderer final : public User {
 public:
  explicit Wanderer(World& world);
  void Act() override;
  void Audit() override { connection_.reset(); }

 private:
  CommandGenerator generator_;
};

// Keeps what it has read until the server invalidates it.
class Cacher final : public User {
 public:
  using User::User;
  void Act() override;
  void Audit() override;

 private:
  void Listen();

  std::optional<std::string> asked_for_;
  std::map<std::string, std::string> cache_;
};

// Writes, and waits for that to be in the synced AOF.
class Syncer final : public User {
 public:
  using User::User;
  void Act() override;
  void Audit() override;

 private:
  void Listen();

  int unanswered_ = 0;
};

// Counts one key up, wherever that lives. So it sees any acknowledged write that a failover or a migration loses.
class Counter final : public User {
 public:
  Counter(World& world, std::string key) : User(world), key_(std::move(key)) {}
  void Act() override;
  void Audit() override;

  // Its key has been removed by right, or may have been set back.
  void Forget() {
    known_.reset();
    trusted_ = false;
  }

  const std::string& key() const { return key_; }

 private:
  void Send(Host& host, bool asking);
  void Hear(const Reply& reply);

  const std::string key_;
  std::optional<int64_t> known_;
  int64_t unanswered_ = 0;  // Since the last answer. Each of them may have counted.
  bool awaiting_ = false;
  bool trusted_ = false;  // Nothing has been forgotten since the awaited request was sent.
};

}  // namespace ketch::simulation
