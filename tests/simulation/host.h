#pragma once

#include <deque>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "simulation/witness.h"
#include "support/command_generator.h"
#include "support/fake_file_system.h"
#include "support/fake_network.h"
#include "support/test_server.h"

namespace ketch::simulation {

class Host;

// An application's connection. As with a real socket, the server attends to it only when it has been woken.
class Connection final : private Transport {
 public:
  explicit Connection(Host& host);
  ~Connection();

  void Send(const Line& words);

  // The next reply or push that has arrived.
  std::optional<Reply> Take();

  // Whether the server has closed it, or is gone.
  bool closed() const { return !client_.has_value(); }
  Host& host() const { return host_; }
  const Client& client() const { return *client_; }

  bool reading = true;

 private:
  friend class Host;

  void Wake() override { woken_ = true; }
  bool PeerClosed() override { return false; }
  Description Describe() const override { return {"127.0.0.1:50000", "127.0.0.1:6379", 9}; }

  void RunInput();
  void DeliverOutput();

  Host& host_;
  bool woken_ = false;
  std::string unsent_;
  std::deque<Reply> replies_;
  std::optional<Client> client_;
};

// A machine: its disk and its journal, and the server that runs on it now.
class Host {
 public:
  static constexpr const char* kThreads[] = {"loop", "ketch-aof", "ketch-sync", "ketch-snapshot", "ketch-free"};
  enum class Crash { kKill, kPowerCut };

  Host(FakeNetwork& network, std::string ip, const Settings& settings, Witness::OnRemoval on_removal);
  ~Host();

  // Ends a turn, and serves the connections that have been woken.
  void Turn();

  // Runs one task of one of kThreads, even if that is held.
  void Step(const std::string& thread);

  // From a connection of its own. The reply is empty if the command has had to wait.
  Reply Ask(const Line& words);
  std::string Info(const std::string& field);

  // Loads what such a crash would leave now, and checks it against the journal. The server goes on.
  void Rehearse(Crash crash);

  // The server starts again with the settings that it had.
  void Restart(Crash crash);

  // Makes the disk sound and quick.
  void Mend();

  bool is_primary();
  const std::string& ip() const { return ip_; }
  Engine& engine() { return server_->engine(); }
  const Settings& settings();
  TestServer& server() { return *server_; }
  FakeFileSystem& disk() { return *disk_; }
  Witness& witness() { return *witness_; }
  Journal& journal() { return journal_; }

 private:
  friend class Connection;

  void Start(const Settings& settings);
  void Stop();
  size_t UsedMemory();
  void ServeFromScript();
  FakeFileSystem DiskAfter(Crash crash);
  void ExpectPromisesKept(FakeFileSystem disk, Crash crash);

  FakeNetwork& network_;
  const std::string ip_;
  const Witness::OnRemoval on_removal_;
  Journal journal_;
  std::unique_ptr<FakeFileSystem> disk_ = std::make_unique<FakeFileSystem>();
  std::optional<TestServer> server_;
  std::optional<Witness> witness_;
  std::list<Connection*> connections_;
};

// Under KETCH_LOG, prints a line of the run's story.
void Narrate(const Host& host, std::string_view what, const Line& words = {});

}  // namespace ketch::simulation
