// A RESP load generator that costs less per request than the servers it drives. Requests are built before the clock
// starts. Every reply is framed, and an error reply fails the run.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/numbers.h"
#include "ketch/base/random.h"

namespace ketch {
namespace {

constexpr const char* kUsage = R"(usage: ketch-load PORT CONNECTIONS PIPELINE SECONDS KEYS WORD...
In a word:
  @k   a random number below KEYS, in ten digits
  @s   a counter from 0, in ten digits; the run then sends exactly KEYS requests
  @f   a random number below 10
  @r   a random score
  @vN  N random letters
It prints: requests seconds nil_replies p50_us p99_us p999_us max_us (times are per pipeline))";

double Now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

struct Workload {
  uint16_t port;
  size_t connections;
  size_t pipeline;
  double seconds;
  size_t keys;
  std::vector<std::string_view> words;

  bool runs_once() const {
    return std::any_of(words.begin(), words.end(), [](std::string_view word) { return word.find("@s") != word.npos; });
  }
};

Workload ParseArguments(std::span<char*> arguments) {
  if (arguments.size() < 7) throw std::runtime_error(kUsage);
  const auto positive = [&](size_t index) {
    const uint64_t value = ParseUnsigned(arguments[index]).value_or(0);
    if (value == 0) throw std::runtime_error(kUsage);
    return value;
  };
  const std::optional<double> seconds = ParseDouble(arguments[4]);
  if (!seconds || positive(1) > UINT16_MAX) throw std::runtime_error(kUsage);
  return {.port = static_cast<uint16_t>(positive(1)),
          .connections = positive(2),
          .pipeline = positive(3),
          .seconds = *seconds,
          .keys = positive(5),
          .words = {arguments.begin() + 6, arguments.end()}};
}

std::string Expand(std::string_view word, size_t serial, size_t keys, Random& random) {
  std::string expanded;
  for (size_t at = 0; (at = word.find('@')) != word.npos && at + 1 < word.size();) {
    expanded += word.substr(0, at);
    const char kind = word[at + 1];
    word.remove_prefix(at + 2);
    if (kind == 'v') {
      size_t letters = 0;
      word = {std::from_chars(word.begin(), word.end(), letters).ptr, word.end()};
      while (letters-- > 0) expanded += static_cast<char>('a' + random.Below(26));
    } else if (kind == 'k' || kind == 's') {
      expanded += fmt::format("{:010}", kind == 's' ? serial : random.Below(keys));
    } else if (kind == 'f' || kind == 'r') {
      expanded += NumberText(random.Below(kind == 'f' ? 10 : 1'000'000'000)).view();
    } else {
      throw std::runtime_error(kUsage);
    }
  }
  return expanded += word;
}

// One pipeline's worth of requests.
struct Batch {
  std::string bytes;
  int64_t requests = 0;
};

std::vector<Batch> PrepareBatches(const Workload& workload) {
  Random random(1);
  const size_t requests = workload.runs_once() ? workload.keys : size_t{1} << 20;
  std::vector<Batch> batches((requests + workload.pipeline - 1) / workload.pipeline);
  for (size_t serial = 0; serial < requests; ++serial) {
    Batch& batch = batches[serial / workload.pipeline];
    ++batch.requests;
    batch.bytes += fmt::format("*{}\r\n", workload.words.size());
    for (const std::string_view pattern : workload.words) {
      const std::string word = Expand(pattern, serial, workload.keys, random);
      batch.bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
    }
  }
  return batches;
}

struct Connection {
  int socket = -1;
  int64_t owed = 0;  // RESP values still to come, nested ones included.
  double sent_at = 0;
  std::string partial;
};

class Run {
 public:
  explicit Run(const Workload& workload)
      : workload_(workload),
        runs_once_(workload.runs_once()),
        batches_(PrepareBatches(workload)),
        connections_(workload.connections) {
    for (Connection& connection : connections_) Connect(connection);
  }

  void Drive() {
    double heard_at = started_at_ = Now();
    for (Connection& connection : connections_) SendNext(connection, Now());
    std::array<epoll_event, 256> ready;
    while (in_flight_ > 0) {
      // It spins, because waking a sleeping client would be charged to the server's write().
      const int count = epoll_wait(epoll_, ready.data(), ready.size(), 0);
      if (count <= 0) {
        if (Now() - heard_at > 20) throw std::runtime_error("no reply in 20 s");
        continue;
      }
      heard_at = Now();
      for (const epoll_event& event : std::span(ready).first(static_cast<size_t>(count))) {
        Receive(*static_cast<Connection*>(event.data.ptr));
      }
    }
    Report(Now() - started_at_);
  }

 private:
  void Connect(Connection& connection) const {
    connection.socket = socket(AF_INET, SOCK_STREAM, 0);
    const sockaddr_in address{AF_INET, htons(workload_.port), {htonl(INADDR_LOOPBACK)}, {}};
    if (connect(connection.socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
      throw std::runtime_error(fmt::format("cannot connect to port {}", workload_.port));
    }
    const int on = 1;
    setsockopt(connection.socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    epoll_event event{EPOLLIN, {&connection}};
    epoll_ctl(epoll_, EPOLL_CTL_ADD, connection.socket, &event);
  }

  void SendNext(Connection& connection, double now) {
    if (runs_once_ ? next_batch_ == batches_.size() : now - started_at_ > workload_.seconds) return;
    const Batch& batch = batches_[next_batch_++ % batches_.size()];
    requests_ += batch.requests;
    ++in_flight_;
    connection.owed = batch.requests;
    connection.sent_at = now;
    if (write(connection.socket, batch.bytes.data(), batch.bytes.size()) != std::ssize(batch.bytes)) {
      throw std::runtime_error("short write");
    }
  }

  void Receive(Connection& connection) {
    const ssize_t size = read(connection.socket, buffer_.data(), buffer_.size());
    if (size <= 0) throw std::runtime_error("the server closed a connection");
    const std::string_view received(buffer_.data(), static_cast<size_t>(size));
    if (connection.partial.empty()) {
      connection.partial = received.substr(CountValues(received, connection.owed));
    } else {
      connection.partial += received;
      connection.partial.erase(0, CountValues(connection.partial, connection.owed));
    }
    if (connection.owed < 0) throw std::runtime_error("more replies than requests");
    if (connection.owed > 0) return;
    const double now = Now();
    waits_.push_back(static_cast<float>((now - connection.sent_at) * 1e6));
    --in_flight_;
    SendNext(connection, now);
  }

  // Takes the whole values in `bytes` off `owed`, and returns where the first incomplete one starts.
  size_t CountValues(std::string_view bytes, int64_t& owed) {
    size_t start = 0;
    while (start < bytes.size()) {
      size_t end = start + 1;
      size_t number = 0;
      for (; end < bytes.size() && bytes[end] != '\r'; ++end) {
        number = number * 10 + static_cast<size_t>(bytes[end] - '0');
      }
      if ((end += 2) > bytes.size()) break;
      const char kind = bytes[start];
      if (kind == '-') throw std::runtime_error(fmt::format("error reply: {}", bytes.substr(start, end - start - 2)));
      if ((kind == '$' || kind == '*') && bytes[start + 1] == '-') {
        ++nils_;
      } else if (kind == '$') {
        if ((end += number + 2) > bytes.size()) break;
      } else if (kind == '*') {
        owed += static_cast<int64_t>(number);
      }
      --owed;
      start = end;
    }
    return start;
  }

  void Report(double elapsed) {
    if (waits_.empty()) throw std::runtime_error("the run was too short to send anything");
    std::sort(waits_.begin(), waits_.end());
    const auto wait = [&](double quantile) {
      return waits_[static_cast<size_t>(quantile * static_cast<double>(waits_.size() - 1))];
    };
    fmt::print("{} {:.4f} {} {:.0f} {:.0f} {:.0f} {:.0f}\n", requests_, elapsed, nils_, wait(0.5), wait(0.99),
               wait(0.999), wait(1));
  }

  const Workload& workload_;
  const bool runs_once_;
  const std::vector<Batch> batches_;
  const int epoll_ = epoll_create1(0);
  std::vector<Connection> connections_;
  std::vector<char> buffer_ = std::vector<char>(size_t{1} << 18);
  std::vector<float> waits_;  // In microseconds.
  double started_at_ = 0;
  size_t next_batch_ = 0;
  size_t in_flight_ = 0;
  int64_t requests_ = 0;
  int64_t nils_ = 0;
};

}  // namespace
}  // namespace ketch

int main(int argc, char** argv) {
  try {
    const ketch::Workload workload = ketch::ParseArguments({argv, static_cast<size_t>(argc)});
    ketch::Run(workload).Drive();
    return 0;
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "ketch-load: {}\n", error.what());
    return 1;
  }
}
