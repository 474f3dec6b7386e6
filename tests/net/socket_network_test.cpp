#include "ketch/net/socket_network.h"

#include <gmock/gmock.h>

#include "ketch/base/operator_error.h"
#include "ketch/base/random.h"

namespace ketch {
namespace {

struct LinkEnd final : LinkHandler {
  void OnConnected() override { connected = true; }
  void OnBytes(std::string_view bytes) override {
    received += bytes;
    if (leaves_on_bytes) link.reset();
  }
  void OnClosed(std::string_view why) override { reason = why; }
  void OnDrained() override { drained = true; }

  std::unique_ptr<Link> link;
  bool leaves_on_bytes = false;
  bool connected = false;
  bool drained = false;
  std::string received;
  std::string reason;
};

class SocketLinks : public testing::Test {
 protected:
  static Settings OnLoopback() {
    Settings settings;
    settings.bind = {"127.0.0.1"};
    return settings;
  }

  SocketLinks() {
    while (!acceptor_) {
      port_ = static_cast<uint16_t>(11'000 + SystemEntropy() % 9000);
      try {
        acceptor_ = network_.Listen(port_, Security::kPlain, [this](std::unique_ptr<Link> link) {
          callee_.link = std::move(link);
          callee_.link->set_handler(callee_);
          callee_.link->set_reading(callee_reads_);
        });
      } catch (const OperatorError&) {
        continue;  // The port is taken.
      }
    }
  }

  void Dial(std::string_view host, Security security = Security::kPlain) {
    caller_.link = network_.Connect(host, port_, security, caller_);
  }

  // Each step runs at the end of every turn until it returns true. Returns whether all did in time.
  bool RunSteps(std::vector<std::function<bool()>> steps) {
    const SteadyTime deadline = std::chrono::steady_clock::now() + Seconds(60);
    loop_.WakeAt(deadline);
    loop_.Run([&] {
      while (!steps.empty() && steps.front()()) steps.erase(steps.begin());
      if (steps.empty() || std::chrono::steady_clock::now() >= deadline) loop_.Stop();
    });
    return steps.empty();
  }

  EventLoop loop_;
  SocketNetwork network_{loop_, OnLoopback()};
  uint16_t port_ = 0;
  std::unique_ptr<Acceptor> acceptor_;
  bool callee_reads_ = true;
  LinkEnd caller_;
  LinkEnd callee_;
};

TEST_F(SocketLinks, BytesSentBeforeTheNameIsFoundArrive) {
  Dial("localhost");
  caller_.link->Send("hello");
  EXPECT_EQ(caller_.link->peer_ip(), "");
  ASSERT_TRUE(RunSteps({[&] { return callee_.received == "hello" && caller_.connected && caller_.drained; }}));
  EXPECT_EQ(caller_.link->peer_ip(), "127.0.0.1");
  EXPECT_EQ(callee_.link->local_ip(), "127.0.0.1");
}

TEST_F(SocketLinks, ReaderThatStopsSlowsTheWriterDown) {
  const std::string bulk = Random(1).HexDigits(1 << 20);
  callee_reads_ = false;
  Dial("127.0.0.1");
  for (int i = 0; i < 32; ++i) caller_.link->Send(bulk);
  const auto resume = [&] {
    EXPECT_GT(caller_.link->queued_size(), 0U);
    EXPECT_TRUE(callee_.received.empty() && !caller_.drained);
    callee_.link->set_reading(true);
    return true;
  };
  ASSERT_TRUE(RunSteps({[&] { return caller_.connected && callee_.link; }, resume,
                        [&] { return caller_.drained && callee_.received.size() == 32 * bulk.size(); }}));
  EXPECT_TRUE(callee_.received.ends_with(bulk));
}

TEST_F(SocketLinks, HandlerMayDestroyItsLinkAndTheOtherEndHearsOfIt) {
  callee_.leaves_on_bytes = true;
  Dial("127.0.0.1");
  caller_.link->Send("bye");
  ASSERT_TRUE(RunSteps({[&] { return !caller_.reason.empty(); }}));
  EXPECT_EQ(callee_.reason, "");
}

TEST_F(SocketLinks, FailureToConnectIsReportedFromTheLoop) {
  Dial("127.0.0.1", Security::kTls);
  EXPECT_EQ(caller_.reason, "");
  ASSERT_TRUE(RunSteps({[&] { return !caller_.reason.empty(); }}));
  EXPECT_EQ(caller_.reason, "TLS is not configured");
  EXPECT_FALSE(caller_.connected);
}

TEST_F(SocketLinks, PortThatIsNoLongerListenedOnRefuses) {
  acceptor_.reset();
  Dial("127.0.0.1");
  ASSERT_TRUE(RunSteps({[&] { return !caller_.reason.empty(); }}));
  EXPECT_EQ(caller_.reason, "Connection refused");
}

TEST_F(SocketLinks, LinkThatIsDestroyedWhileItConnectsSaysNothing) {
  LinkEnd abandoned;
  network_.Connect("localhost", port_, Security::kPlain, abandoned);
  Dial("localhost");
  ASSERT_TRUE(RunSteps({[&] { return caller_.connected; }}));
  EXPECT_TRUE(!abandoned.connected && abandoned.reason.empty());
}

}  // namespace
}  // namespace ketch
