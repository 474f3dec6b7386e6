#include "ketch/net/client_connections.h"

#include <poll.h>

#include <optional>
#include <utility>

#include "ketch/config/settings.h"
#include "ketch/dispatch/dispatcher.h"
#include "socket_address.h"
#include "stream.h"

namespace ketch {
namespace {

constexpr size_t kReadSize = size_t{128} << 10;
constexpr size_t kMostBytesPerWrite = size_t{1} << 20;
constexpr size_t kLargestOutputBufferKept = size_t{256} << 10;

}  // namespace

class ClientConnections::Connection final : public Transport, public std::enable_shared_from_this<Connection> {
 public:
  Connection(ClientConnections& owner, SocketStream stream) : owner_(owner), stream_(std::move(stream)) {
    client_.emplace(owner.dispatcher_.clients(), this);
  }

  void Wake() override {
    if (!std::exchange(pending_, true)) owner_.pending_.push_back(this);
    owner_.loop_.RequestEndOfTurn();
  }

  bool PeerClosed() override {
    pollfd request = {.fd = stream_.descriptor(), .events = POLLRDHUP};
    return poll(&request, 1, 0) > 0;
  }

  Description Describe() const override { return DescribeSocket(stream_.descriptor()); }

  std::vector<std::string> CertificateNames(CertificateField field) const override {
    return stream_.tls() != nullptr ? stream_.tls()->PeerNames(field) : std::vector<std::string>();
  }

  void AwaitInput() {
    awaiting_input_ = true;
    stream_.AwaitInput([self = shared_from_this()](asio::error_code) { self->OnInputLikely(); });
  }

  bool CanResume() const { return stalled_ && client_->running(); }
  void Resume() { Run({}); }

  enum class Outcome { kDone, kHeld, kClose };

  Outcome Send(bool expect_more) {
    if (in_command()) return Outcome::kHeld;
    if (client_->state() == Client::State::kClosing) return Outcome::kClose;
    if (held()) return Outcome::kHeld;
    const bool replying = !client_->output.empty() && !awaiting_room_;
    if (replying && !Write()) {
      client_->output.Clear();
      input_ended_ = true;
    }
    if (input_ended_ && !client_->closing() && !OwedItsCommands()) [[unlikely]] {
      // The other end may have shut only its sending half, and still wants its replies.
      owner_.dispatcher_.blocked().Forget(*client_);
      client_->CloseAfterReply();
    }
    if (client_->closing() && client_->output.empty()) return Outcome::kClose;
    if (CanResume()) return Outcome::kHeld;  // It was woken after this turn's ResumeClients, so it needs the next.
    pending_ = false;
    if (client_->closing() || awaiting_input_ || input_ended_) return Outcome::kDone;
    if (expect_more && replying) {
      awaiting_input_ = true;
      owner_.expected_.push_back(shared_from_this());
    } else {
      AwaitInput();
    }
    return Outcome::kDone;
  }

  void OnInputLikely() {
    awaiting_input_ = false;
    if (client_) Read();
  }

  void TrimIfIdle() {
    if (std::exchange(wrote_, false)) return;
    client_->output.ReleaseIfEmpty();
    owner_.dispatcher_.clients().RecountMemory(*client_);
  }

  // Handlers that Asio still holds keep this object alive, and find it without a client.
  void Close() {
    pending_ = true;
    client_.reset();
    stream_.Close();
  }

 private:
  // A client whose reply waits for the AOF is not read from. That bounds what a slow disk can pile up, and keeps later
  // writes from putting the reply off for ever.
  bool held() const { return client_->awaited_offset > owner_.dispatcher_.feed().settled_offset(); }

  bool in_command() const { return owner_.dispatcher_.clients().running() == &*client_; }

  // What a client has sent before it hung up still runs, unless it has asked to block. A long pause may gather many
  // such clients, and they must leave room for the one who ends it.
  bool OwedItsCommands() const {
    const Dispatcher& dispatcher = owner_.dispatcher_;
    if (dispatcher.blocked().IsBlocked(*client_) && client_->last_command->Has(kBlocking)) return false;
    return (stalled_ || !client_->running()) && owner_.connections_.size() <= dispatcher.settings().maxclients / 2;
  }

  void Read() {
    Wake();
    if (held() || in_command()) return;
    const ssize_t size = stream_.Read(owner_.read_buffer_);
    if (size > 0) {
      ++owner_.stats_.reads;
      owner_.stats_.bytes_in += static_cast<size_t>(size);
      Run({owner_.read_buffer_.data(), static_cast<size_t>(size)});
    } else if (size == 0 || !SocketStream::MayRetry()) {
      input_ended_ = true;
    }
  }

  void Run(std::string_view bytes) {
    owner_.dispatcher_.Receive(*client_, bytes);
    stalled_ = !client_->running() && !client_->input.empty();
  }

  bool Write() {
    ByteBuffer& output = client_->output;
    // A replica's output comes piece by piece, for as long as the socket takes it: it has to keep up with all writers.
    for (bool again = true; std::exchange(again, false);) {
      const ssize_t size = stream_.Write(output.view().substr(0, kMostBytesPerWrite));
      if (size < 0 && !SocketStream::MayRetry()) return false;
      if (size <= 0) break;
      ++owner_.stats_.writes;
      owner_.stats_.bytes_out += static_cast<size_t>(size);
      client_->totals.bytes_out += static_cast<size_t>(size);
      output.Consume(static_cast<size_t>(size));
      output.ReleaseIfEmpty(kLargestOutputBufferKept);
      wrote_ = true;
      if (client_->output_source == nullptr) {
        client_->last_active = owner_.dispatcher_.keyspace().now();
      } else if (output.empty()) {
        client_->output_source->Refill();
        again = !output.empty();
      }
    }
    owner_.dispatcher_.clients().RecountMemory(*client_);
    if (!output.empty()) AwaitRoom();
    return true;
  }

  void AwaitRoom() {
    awaiting_room_ = true;
    stream_.AwaitRoom([self = shared_from_this()](asio::error_code) {
      self->awaiting_room_ = false;
      self->Wake();
    });
  }

  ClientConnections& owner_;
  SocketStream stream_;
  std::optional<Client> client_;
  bool pending_ = false;
  bool awaiting_input_ = false;
  bool awaiting_room_ = false;
  bool stalled_ = false;  // The client began to wait with input left to run.
  bool input_ended_ = false;
  bool wrote_ = false;
};

ClientConnections::ClientConnections(EventLoop& loop, Dispatcher& dispatcher)
    : loop_(loop), dispatcher_(dispatcher), read_buffer_(kReadSize) {}

ClientConnections::~ClientConnections() {
  for (const auto& [connection, owned] : connections_) connection->Close();
}

void ClientConnections::Adopt(SocketStream&& stream) {
  KeepAlive(stream.descriptor(), dispatcher_.settings().tcp_keepalive);
  auto connection = std::make_shared<Connection>(*this, std::move(stream));
  connection->AwaitInput();
  connections_.emplace(connection.get(), std::move(connection));
}

void ClientConnections::ResumeClients() {
  // One client's commands may end the wait of another, before or after it in the list.
  for (bool again = true; std::exchange(again, false);) {
    for (size_t i = 0; i < pending_.size(); ++i) {
      if (!pending_[i]->CanResume()) continue;
      pending_[i]->Resume();
      again = true;
    }
  }
}

void ClientConnections::SendReplies() {
  // Asking Asio to wait for a socket costs a system call. After a turn this long, a client that sends its next request
  // as soon as it has its reply has most likely done so, and simply reading saves that call.
  constexpr size_t kClientsInLongTurn = 16;
  const bool expect_more = pending_.size() >= kClientsInLongTurn;
  size_t held = 0;
  for (size_t i = 0; i < pending_.size(); ++i) {  // Closing one client may wake others.
    Connection* const connection = pending_[i];
    const Connection::Outcome outcome = connection->Send(expect_more);
    if (outcome == Connection::Outcome::kHeld) {
      pending_[held++] = connection;
    } else if (outcome == Connection::Outcome::kClose) {
      connection->Close();
      connections_.erase(connection);
    }
  }
  pending_.resize(held);
  if (!expected_.empty()) loop_.Post([this] { ReadExpected(); });
}

void ClientConnections::ReadExpected() {
  while (!expected_.empty()) {  // A command may come back here through ServeOthers.
    const std::shared_ptr<Connection> connection = std::move(expected_.front());
    expected_.pop_front();
    connection->OnInputLikely();
  }
}

void ClientConnections::ServeOthers() {
  // The running command's arguments point into the read buffer.
  nested_read_buffer_.resize(kReadSize);
  read_buffer_.swap(nested_read_buffer_);
  ReadExpected();
  loop_.PollNested();
  SendReplies();
  read_buffer_.swap(nested_read_buffer_);
}

void ClientConnections::TrimIdleBuffers() {
  for (const auto& [connection, owned] : connections_) connection->TrimIfIdle();
}

}  // namespace ketch
