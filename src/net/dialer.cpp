#include "dialer.h"

#include <netdb.h>

#include <cstring>
#include <deque>
#include <utility>

#include <asio/ip/tcp.hpp>

#include "ketch/base/text.h"
#include "socket_address.h"

namespace ketch {
namespace {

struct Candidates {
  std::deque<asio::ip::tcp::endpoint> endpoints;
  std::string error;  // Why the lookup, or else the latest attempt, failed.
};

// It blocks unless the host is an address.
Candidates LookUp(const std::string& host, uint16_t port) {
  const addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found); error != 0)
    return {.error = Concat({"cannot look up ", host, ": ", gai_strerror(error)})};
  Candidates candidates;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    std::memcpy(candidates.endpoints.emplace_back().data(), each->ai_addr, each->ai_addrlen);
  }
  freeaddrinfo(found);
  return candidates;
}

}  // namespace

// Only the dialer owns this, so what is still under way when it goes finds nothing to report to.
class Dialer::State : public std::enable_shared_from_this<State> {
 public:
  State(EventLoop& loop, std::string source_address, Done done)
      : loop_(loop), socket_(loop.context()), source_address_(std::move(source_address)), done_(std::move(done)) {}

  void Try(Candidates candidates) {
    candidates_ = std::move(candidates);
    TryNext();
  }

 private:
  void TryNext() {
    for (auto& endpoints = candidates_.endpoints; !endpoints.empty(); endpoints.pop_front()) {
      try {
        Open(endpoints.front().protocol());
      } catch (const asio::system_error& error) {
        candidates_.error = error.code().message();
        continue;
      }
      socket_.async_connect(endpoints.front(), [weak = weak_from_this()](asio::error_code error) {
        if (const std::shared_ptr<State> self = weak.lock()) self->OnOutcome(error);
      });
      return endpoints.pop_front();
    }
    done_(std::nullopt, candidates_.error);
  }

  void Open(const asio::ip::tcp& protocol) {
    socket_.close();
    socket_.open(protocol);
    socket_.non_blocking(true);
    if (!source_address_.empty()) socket_.bind({asio::ip::make_address(source_address_), 0});
  }

  void OnOutcome(asio::error_code error) {
    if (error) {
      candidates_.error = error.message();
      return TryNext();
    }
    SendWithoutDelay(socket_.native_handle());
    done_(SocketStream(loop_.context(), socket_.release()), {});
  }

  EventLoop& loop_;
  asio::ip::tcp::socket socket_;
  std::string source_address_;
  Done done_;
  Candidates candidates_;
};

Dialer::Dialer(EventLoop& loop, Executor* resolver, Target target, Done done)
    : state_(std::make_shared<State>(loop, target.source_address, std::move(done))) {
  Task look_up = [&loop, weak = std::weak_ptr(state_), target = std::move(target)] {
    if (weak.expired()) return;
    loop.Post([weak, candidates = LookUp(target.host, target.port)] {
      if (const std::shared_ptr<State> state = weak.lock()) state->Try(candidates);
    });
  };
  resolver == nullptr ? look_up() : resolver->Post(std::move(look_up));
}

Dialer::~Dialer() = default;

bool Dialer::IsAddress(const std::string& host) {
  asio::error_code error;
  asio::ip::make_address(host, error);
  return !error;
}

}  // namespace ketch
