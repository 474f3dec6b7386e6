#include "ketch/net/socket_network.h"

#include <cstring>
#include <optional>
#include <string>
#include <utility>

#include "dialer.h"
#include "handshake.h"
#include "ketch/base/byte_buffer.h"
#include "ketch/net/listener.h"
#include "socket_address.h"
#include "stream.h"

namespace ketch {

// The working parts of a link. They outlive it while one of their own calls to the handler is under way.
class SocketNetwork::Channel : public std::enable_shared_from_this<Channel> {
 public:
  explicit Channel(SocketNetwork& network) : network_(network) {}

  void Dial(const std::string& host, uint16_t port, Security security) {
    const bool named = !Dialer::IsAddress(host);
    if (named && !network_.resolver_) network_.resolver_ = StartWorkerThread("ketch-resolve");
    const auto on_dialed = [this, security, name = named ? host : ""](std::optional<SocketStream> stream,
                                                                      std::string_view error) {
      if (!stream) return Break(error);
      security == Security::kTls ? Secure(std::move(*stream), name) : OnConnected(std::move(*stream));
    };
    dialer_.emplace(network_.loop_, named ? network_.resolver_.get() : nullptr,
                    Dialer::Target{host, port, network_.settings_.bind_source_addr}, on_dialed);
  }

  void Open(SocketStream stream) {
    KeepAlive(stream.descriptor(), network_.settings_.tcp_keepalive);
    peer_ip_ = PeerIp(stream.descriptor());
    local_ip_ = LocalIp(stream.descriptor());
    stream_.emplace(std::move(stream));
    AwaitInput();
    Flush();
  }

  void Send(std::string_view bytes) {
    if (broken_) return;
    queue_.Append(bytes);
    if (stream_ && !awaiting_room_) Flush();
  }

  void set_reading(bool reading) {
    reading_ = reading;
    if (stream_) AwaitInput();
  }

  void set_handler(LinkHandler& handler) { handler_ = &handler; }
  size_t queued_size() const { return queue_.size(); }
  const std::string& peer_ip() const { return peer_ip_; }
  const std::string& local_ip() const { return local_ip_; }

  void Close() {
    handler_ = nullptr;
    broken_ = true;
    dialer_.reset();
    handshake_.reset();
    if (stream_) stream_->Close();
    stream_.reset();
  }

 private:
  // Makes a task that does nothing once the link has gone. Asio's handlers also run inside a long script, and tasks
  // wait for its end, so all that calls the handler is such a task.
  template <typename Step>
  Task WhileOpen(Step step) {
    return [weak = weak_from_this(), step = std::move(step)] {
      const std::shared_ptr<Channel> self = weak.lock();
      if (self && self->handler_ != nullptr) step();
    };
  }

  template <typename Step>
  auto OnReady(Step step) {
    return [&loop = network_.loop_, task = WhileOpen(std::move(step))](asio::error_code) { loop.Post(task); };
  }

  void Secure(SocketStream stream, const std::string& server_name) {
    stream.set_tls(network_.tls_.Connect(stream.descriptor(), server_name));
    handshake_.emplace(network_.loop_.context(), std::move(stream),
                       [this](SocketStream secured, std::string_view error) {
                         error.empty() ? OnConnected(std::move(secured)) : Break(error);
                       });
  }

  void OnConnected(SocketStream stream) {
    network_.loop_.Post(WhileOpen([this] { handler_->OnConnected(); }));
    Open(std::move(stream));
  }

  void AwaitInput() {
    if (!reading_ || std::exchange(awaiting_input_, true)) return;
    stream_->AwaitInput(OnReady([this] { Read(); }));
  }

  void Read() {
    awaiting_input_ = false;
    if (!reading_) return;
    const ssize_t size = stream_->Read(network_.read_buffer_);
    if (size == 0) return End("the other end closed the connection");
    if (size < 0 && !SocketStream::MayRetry()) return End(Failure());
    AwaitInput();
    if (size > 0) handler_->OnBytes({network_.read_buffer_.data(), static_cast<size_t>(size)});
  }

  void Flush() {
    constexpr size_t kLargestQueueKept = size_t{64} << 10;
    if (queue_.empty()) return;
    const ssize_t size = stream_->Write(queue_.view());
    if (size < 0 && !SocketStream::MayRetry()) return Break(Failure());
    if (size > 0) queue_.Consume(static_cast<size_t>(size));
    queue_.ReleaseIfEmpty(kLargestQueueKept);
    queue_.empty() ? AnnounceDrained() : AwaitRoom();
  }

  void AwaitRoom() {
    awaiting_room_ = true;
    stream_->AwaitRoom(OnReady([this] {
      awaiting_room_ = false;
      Flush();
    }));
  }

  void AnnounceDrained() {
    if (std::exchange(announcing_, true)) return;
    network_.loop_.Post(WhileOpen([this] {
      announcing_ = false;
      if (queue_.empty()) handler_->OnDrained();
    }));
  }

  std::string Failure() const {
    const TlsSession* const tls = stream_->tls();
    return tls != nullptr && !tls->error().empty() ? tls->error() : std::strerror(errno);
  }

  // Ends the link from a place where the handler must not be called.
  void Break(std::string_view reason) {
    broken_ = true;
    network_.loop_.Post(WhileOpen([this, reason = std::string(reason)] { End(reason); }));
  }

  void End(const std::string& reason) {
    LinkHandler& handler = *handler_;
    Close();
    handler.OnClosed(reason);
  }

  SocketNetwork& network_;
  LinkHandler* handler_ = nullptr;
  std::optional<Dialer> dialer_;
  std::optional<Handshake> handshake_;
  std::optional<SocketStream> stream_;
  std::string peer_ip_;
  std::string local_ip_;
  ByteBuffer queue_;
  bool reading_ = true;
  bool broken_ = false;
  bool awaiting_input_ = false;
  bool awaiting_room_ = false;
  bool announcing_ = false;
};

class SocketNetwork::SocketLink final : public Link {
 public:
  explicit SocketLink(std::shared_ptr<Channel> channel) : channel_(std::move(channel)) {}
  ~SocketLink() override { channel_->Close(); }

  void Send(std::string_view bytes) override { channel_->Send(bytes); }
  size_t queued_size() const override { return channel_->queued_size(); }
  void set_reading(bool reading) override { channel_->set_reading(reading); }
  std::string peer_ip() const override { return channel_->peer_ip(); }
  std::string local_ip() const override { return channel_->local_ip(); }
  void set_handler(LinkHandler& handler) override { channel_->set_handler(handler); }

 private:
  std::shared_ptr<Channel> channel_;
};

class SocketNetwork::SocketAcceptor final : public Acceptor {
 public:
  using OnLink = std::function<void(std::unique_ptr<Link>)>;

  SocketAcceptor(SocketNetwork& network, uint16_t port, Listener::StartTls start_tls, OnLink on_link)
      : network_(network),
        on_link_(std::make_shared<OnLink>(std::move(on_link))),
        listener_(
            network.loop_, network.settings_.tcp_backlog,
            [this](SocketStream&& stream) { HandOver(std::move(stream)); }, std::move(start_tls)) {
    listener_.ListenOnTcp(network.settings_.bind, port);
  }

 private:
  void HandOver(SocketStream&& accepted) {
    network_.loop_.Post([&network = network_, weak = std::weak_ptr(on_link_),
                         stream = std::make_shared<SocketStream>(std::move(accepted))] {
      const std::shared_ptr<OnLink> on_link = weak.lock();
      if (!on_link) return;
      auto channel = std::make_shared<Channel>(network);
      channel->Open(std::move(*stream));
      (*on_link)(std::make_unique<SocketLink>(std::move(channel)));
    });
  }

  SocketNetwork& network_;
  std::shared_ptr<OnLink> on_link_;
  Listener listener_;
};

SocketNetwork::SocketNetwork(EventLoop& loop, const Settings& settings)
    : loop_(loop), settings_(settings), read_buffer_(size_t{128} << 10) {
  ConfigureTls(settings);
}

std::unique_ptr<Link> SocketNetwork::Connect(std::string_view host, uint16_t port, Security security,
                                             LinkHandler& handler) {
  auto channel = std::make_shared<Channel>(*this);
  channel->set_handler(handler);
  channel->Dial(std::string(host), port, security);
  return std::make_unique<SocketLink>(std::move(channel));
}

std::unique_ptr<Acceptor> SocketNetwork::Listen(uint16_t port, Security security,
                                                std::function<void(std::unique_ptr<Link>)> on_link) {
  Listener::StartTls start_tls;
  if (security == Security::kTls) start_tls = [this](int descriptor) { return tls_.Accept(descriptor, false); };
  return std::make_unique<SocketAcceptor>(*this, port, std::move(start_tls), std::move(on_link));
}

}  // namespace ketch
