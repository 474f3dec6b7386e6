#include "remote_server.h"

#include <cstdint>
#include <optional>
#include <utility>

#include "ketch/base/numbers.h"
#include "ketch/resp/encoding.h"

namespace ketch::cluster {
namespace {

constexpr size_t kLongestReplyLine = size_t{64} << 10;
constexpr int kDeepestReply = 4;

enum class ReplyStatus : uint8_t { kWhole, kIncomplete, kMalformed };

// Removes from `bytes` what it has read.
ReplyStatus TakeReply(std::string_view& bytes, RemoteReply& reply, int depth = 0) {
  const size_t end = bytes.find("\r\n");
  if (end == std::string_view::npos) {
    return bytes.size() > kLongestReplyLine ? ReplyStatus::kMalformed : ReplyStatus::kIncomplete;
  }
  if (end == 0 || depth > kDeepestReply) return ReplyStatus::kMalformed;
  const char kind = bytes[0];
  const std::string_view line = bytes.substr(1, end - 1);
  bytes.remove_prefix(end + 2);
  if (kind == '+' || kind == '-' || kind == ':') {
    reply = {.error = kind == '-', .text = std::string(line)};
    return ReplyStatus::kWhole;
  }

  const std::optional<int64_t> count = ParseInteger(line);
  if (!count || (kind != '$' && kind != '*')) return ReplyStatus::kMalformed;
  if (*count < 0) return ReplyStatus::kWhole;
  const auto size = static_cast<size_t>(*count);
  if (kind == '$') {
    if (bytes.size() < size + 2) return ReplyStatus::kIncomplete;
    reply.text = bytes.substr(0, size);
    bytes.remove_prefix(size + 2);
    return ReplyStatus::kWhole;
  }
  while (reply.elements.size() < size) {
    const ReplyStatus status = TakeReply(bytes, reply.elements.emplace_back(), depth + 1);
    if (status != ReplyStatus::kWhole) return status;
  }
  return ReplyStatus::kWhole;
}

}  // namespace

RemoteServer::RemoteServer(Network& network, Timers& timers, HostAndPort address, Security security)
    : address_(std::move(address)),
      link_(network.Connect(address_.host, address_.port, security, *this)),
      timer_(timers, [this] { OnPatienceOver(); }) {}

size_t RemoteServer::Queue(Words words) {
  AppendRequest(batch_, words);
  return batch_size_++;
}

void RemoteServer::Send(Milliseconds patience, Done done) {
  KETCH_ASSERT(!done_ && batch_size_ > 0);
  done_ = std::move(done);
  patience_ = patience;
  const ByteBuffer batch = std::exchange(batch_, {});
  if (broken()) return timer_.RunAfter(Microseconds(0));
  link_->Send(batch.view());
  unsent_at_last_look_ = link_->queued_size();
  timer_.RunAfter(patience_);
}

void RemoteServer::OnBytes(std::string_view bytes) {
  if (!done_) return OnClosed("it has spoken out of turn");
  timer_.RunAfter(patience_);
  input_.Append(bytes);
  while (answer_.replies.size() < batch_size_) {
    std::string_view rest = input_.view();
    RemoteReply reply;
    const ReplyStatus status = TakeReply(rest, reply);
    if (status == ReplyStatus::kIncomplete) return;
    if (status == ReplyStatus::kMalformed) return OnClosed("it does not speak RESP");
    input_.Consume(input_.size() - rest.size());
    answer_.replies.push_back(std::move(reply));
  }
  if (!input_.empty()) link_.reset();  // The next batch would get the wrong replies.
  Finish();
}

void RemoteServer::OnClosed(std::string_view reason) {
  link_.reset();
  answer_.failure = reason;
  if (done_) Finish();
}

void RemoteServer::OnPatienceOver() {
  if (broken()) return OnClosed("the connection has closed");
  const bool sending = has_connected_ && link_->queued_size() < unsent_at_last_look_;
  if (!sending) return OnClosed("it has not answered in time");
  unsent_at_last_look_ = link_->queued_size();
  timer_.RunAfter(patience_);
}

void RemoteServer::Finish() {
  timer_.Cancel();
  batch_size_ = 0;
  std::exchange(done_, nullptr)(std::exchange(answer_, {}));
}

}  // namespace ketch::cluster
