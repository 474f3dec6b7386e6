#pragma once

#include <concepts>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ketch/base/file_system.h"
#include "ketch/base/memory.h"
#include "ketch/base/random.h"
#include "ketch/config/settings.h"
#include "support/fake_clock.h"
#include "support/manual_executor.h"
#include "support/reply.h"

namespace ketch {

class Client;
class Engine;
class FakeNetwork;
class TestClient;

// A whole server in the test's own thread: no sockets, and its loop and helper threads run when Settle says so.
class TestServer {
 public:
  TestServer(FakeClock& clock, FileSystem& files, const Settings& settings = {});

  // One of many, at an address of the network. The network then runs it, and seeds its random source.
  TestServer(FakeNetwork& network, const std::string& ip, FileSystem& files, const Settings& settings = {});
  ~TestServer();

  Engine& engine() { return *engine_; }

  // One end of a turn, as the real loop does it.
  void EndTurn();

  // Runs turns and helper threads until there is nothing left to do at the present time.
  void Settle();

  // Everything that is stored, as text for each "database/key", whatever its encoding.
  std::map<std::string, std::string> Contents();

  ManualExecutor& loop() { return loop_; }

  // A helper thread by its name. One that is held does not run in Settle, and nor do the tasks of a held "loop".
  ManualExecutor& worker(const std::string& name) { return workers_[name]; }
  void Hold(const std::string& name, bool held = true) { held_[name] = held; }

  // Gives maxmemory another figure than that of the whole process. See Environment::used_memory.
  void set_used_memory(std::function<size_t()> measure) { used_memory_ = std::move(measure); }

  // See Environment::serve_others.
  void set_serve_others(std::function<void()> serve) { serve_others_ = std::move(serve); }

 private:
  friend class TestClient;

  void Start(const std::string& ip, FileSystem& files, const Settings& settings);

  std::unique_ptr<FakeNetwork> own_network_;
  FakeNetwork& network_;
  FakeClock& clock_;
  Random random_{1};
  ManualExecutor loop_;
  std::map<std::string, ManualExecutor> workers_;
  std::map<std::string, bool> held_;
  std::function<size_t()> used_memory_ = UsedMemory;
  std::function<void()> serve_others_ = [] {};
  std::unique_ptr<Engine> engine_;
  std::vector<TestClient*> clients_;
};

// A connection to a TestServer.
class TestClient {
 public:
  explicit TestClient(TestServer& server, std::string address = "127.0.0.1:50000");
  ~TestClient();

  // Sends a command, lets the server settle, and reads the next reply. Words are strings or integers.
  template <typename... Word>
  Reply Run(const Word&... words) {
    return RunWords({ToWord(words)...});
  }
  Reply RunWords(const std::vector<std::string>& words);

  // Sends any bytes, and does not even end the turn.
  void Send(std::string_view bytes);

  // The next reply that the server has let go, which matches IsSilence if there is none.
  Reply Read();

  // The other end goes away, and the server has not read that yet.
  void HangUp();

  // The other end stops reading, so that its output piles up in the server.
  void Stall() { stalled_ = true; }

  bool closed() const;
  Client& client() { return *client_; }

  static std::string Encode(const std::vector<std::string>& words);

 private:
  friend class TestServer;
  class FakeTransport;

  static std::string ToWord(std::string_view text) { return std::string(text); }
  static std::string ToWord(std::integral auto number) { return std::to_string(number); }

  TestServer& server_;
  std::unique_ptr<FakeTransport> transport_;
  std::unique_ptr<Client> client_;
  std::string received_;
  bool stalled_ = false;
};

}  // namespace ketch
