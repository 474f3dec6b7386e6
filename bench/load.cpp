// A RESP load generator that costs less per request than the servers it drives. Requests are built before the clock
// starts. Every reply is framed, and an error reply fails the run.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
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

constexpr const char* kUsage = R"(usage: ketch-load [AUDIENCE] PORT CONNECTIONS PIPELINE SECONDS KEYS WORD...
The words are one request, in which the word ";" separates commands. In a word:
  @k   a random number below KEYS, in ten digits
  @s   a counter from 0, in ten digits; the run then sends exactly KEYS requests
  @z   a number below KEYS by Zipf's law, in ten digits; the run then sends exactly KEYS requests
  @f   a random number below 10
  @r   a random score
  @vN  N random letters
An audience is N more connections, and the run lasts until they have received all that was sent:
  --subscribers N  for PUBLISH: each subscribes to its channel
  --consumers N    for LPUSH of one element: each repeats BRPOP on its list
It prints: requests seconds nil_replies p50_us p99_us p999_us max_us (times are per pipeline))";

double Now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

using Words = std::vector<std::string_view>;

enum class Role { kSender, kSubscriber, kConsumer };

struct Audience {
  Role role = Role::kSubscriber;
  size_t size = 0;
};

struct Workload {
  Audience audience;
  uint16_t port;
  size_t connections;
  size_t pipeline;
  double seconds;
  size_t keys;
  Words words;

  bool runs_once() const {
    return std::any_of(words.begin(), words.end(), [](std::string_view word) {
      return word.find("@s") != word.npos || word.find("@z") != word.npos;
    });
  }
};

Workload ParseArguments(std::span<char*> arguments) {
  const auto positive = [&](size_t index) {
    const uint64_t value = ParseUnsigned(arguments[index]).value_or(0);
    if (value == 0) throw std::runtime_error(kUsage);
    return value;
  };
  Audience audience;
  const std::string_view option = arguments.size() > 2 ? arguments[1] : "";
  if (option == "--subscribers" || option == "--consumers") {
    audience = {.role = option == "--consumers" ? Role::kConsumer : Role::kSubscriber, .size = positive(2)};
    arguments = arguments.subspan(2);
  }
  if (arguments.size() < (audience.size > 0 ? 9 : 7)) throw std::runtime_error(kUsage);
  const std::optional<double> seconds = ParseDouble(arguments[4]);
  if (!seconds || positive(1) > UINT16_MAX) throw std::runtime_error(kUsage);
  return {.audience = audience,
          .port = static_cast<uint16_t>(positive(1)),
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
    } else if (kind == 'z') {
      expanded +=
          fmt::format("{:010}", static_cast<size_t>(std::pow(static_cast<double>(keys), random.Fraction())) - 1);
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
  int64_t commands = 0;

  void Add(std::span<const std::string> request) {
    ++requests;
    for (;;) {
      const auto end = std::find(request.begin(), request.end(), ";");
      ++commands;
      bytes += fmt::format("*{}\r\n", end - request.begin());
      for (const std::string& word : std::span(request.begin(), end)) {
        bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
      }
      if (end == request.end()) return;
      request = {end + 1, request.end()};
    }
  }
};

std::vector<Batch> PrepareBatches(const Workload& workload) {
  Random random(1);
  constexpr size_t kMostRepeatedRequests = size_t{1} << 20;
  constexpr size_t kMostRepeatedBytes = size_t{128} << 20;
  const bool once = workload.runs_once();
  std::vector<Batch> batches;
  std::vector<std::string> request;
  size_t bytes = 0;
  for (size_t serial = 0; serial < (once ? workload.keys : kMostRepeatedRequests); ++serial) {
    if (serial % workload.pipeline == 0) {
      bytes += batches.empty() ? 0 : batches.back().bytes.size();
      if (!once && bytes > kMostRepeatedBytes) break;
      batches.emplace_back();
    }
    request.clear();
    for (const std::string_view word : workload.words) request.push_back(Expand(word, serial, workload.keys, random));
    batches.back().Add(request);
  }
  return batches;
}

// What a member of the audience sends in order to receive.
Batch PrepareAudienceBatch(const Workload& workload) {
  Batch batch;
  if (workload.audience.size == 0) return batch;
  const std::string name(workload.words[1]);
  if (workload.audience.role == Role::kSubscriber) {
    batch.Add(std::array<std::string, 2>{"SUBSCRIBE", name});
  } else {
    for (size_t i = 0; i < workload.pipeline; ++i) batch.Add(std::array<std::string, 3>{"BRPOP", name, "0"});
  }
  return batch;
}

struct Connection {
  Role role = Role::kSender;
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
        audience_batch_(PrepareAudienceBatch(workload)),
        senders_(workload.connections),
        audience_(workload.audience.size, {.role = workload.audience.role, .partial = {}}) {
    for (Connection& sender : senders_) Connect(sender);
    for (Connection& member : audience_) {
      Connect(member);
      Send(member, audience_batch_);
      while (member.role == Role::kSubscriber && member.owed > 0) ReadReplies(member);
    }
  }

  void Drive() {
    double heard_at = started_at_ = Now();
    for (Connection& sender : senders_) SendNext(sender, Now());
    std::array<epoll_event, 256> ready;
    while (in_flight_ > 0 || undelivered_ != 0) {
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
    // A message is as long as the PUBLISH that made it, since "message" and "PUBLISH" have seven letters each.
    undelivered_ +=
        workload_.audience.role == Role::kConsumer ? batch.requests : std::ssize(audience_) * std::ssize(batch.bytes);
    connection.sent_at = now;
    Send(connection, batch);
  }

  static void Send(Connection& connection, const Batch& batch) {
    connection.owed = batch.commands;
    if (write(connection.socket, batch.bytes.data(), batch.bytes.size()) != std::ssize(batch.bytes)) {
      throw std::runtime_error("short write");
    }
  }

  void Receive(Connection& connection) {
    switch (connection.role) {
      case Role::kSender:
        ReadReplies(connection);
        if (connection.owed == 0) FinishBatch(connection);
        return;
      case Role::kSubscriber:
        // Copying and parsing a message for each subscriber would cost more than sending it did.
        undelivered_ -= static_cast<int64_t>(Read(connection, MSG_TRUNC));
        return;
      case Role::kConsumer:
        arrays_ = 0;
        ReadReplies(connection);
        undelivered_ -= arrays_;
        if (connection.owed == 0) Send(connection, audience_batch_);
        return;
    }
  }

  void FinishBatch(Connection& sender) {
    const double now = Now();
    waits_.push_back(static_cast<float>((now - sender.sent_at) * 1e6));
    --in_flight_;
    SendNext(sender, now);
  }

  size_t Read(const Connection& connection, int flags) {
    const ssize_t size = recv(connection.socket, buffer_.data(), buffer_.size(), flags);
    if (size <= 0) throw std::runtime_error("the server closed a connection");
    return static_cast<size_t>(size);
  }

  void ReadReplies(Connection& connection) {
    const std::string_view received(buffer_.data(), Read(connection, 0));
    if (connection.partial.empty()) {
      connection.partial = received.substr(CountValues(received, connection.owed));
    } else {
      connection.partial += received;
      connection.partial.erase(0, CountValues(connection.partial, connection.owed));
    }
    if (connection.owed < 0) throw std::runtime_error("more replies than requests");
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
        ++arrays_;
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
  const Batch audience_batch_;
  const int epoll_ = epoll_create1(0);
  std::vector<Connection> senders_;
  std::vector<Connection> audience_;
  std::vector<char> buffer_ = std::vector<char>(size_t{1} << 18);
  std::vector<float> waits_;  // In microseconds.
  double started_at_ = 0;
  size_t next_batch_ = 0;
  size_t in_flight_ = 0;
  int64_t requests_ = 0;
  int64_t nils_ = 0;
  int64_t arrays_ = 0;
  int64_t undelivered_ = 0;  // Bytes that subscribers have yet to get, or elements that consumers have.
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
