#include "handshake.h"

#include <string>
#include <utility>

#include <asio/steady_timer.hpp>

#include "ketch/base/clock.h"

namespace ketch {

class Handshake::State : public std::enable_shared_from_this<State> {
 public:
  State(asio::io_context& context, SocketStream stream, Done done)
      : stream_(std::move(stream)), deadline_(context, Seconds(10)), done_(std::move(done)) {}

  void Start() {
    deadline_.async_wait([self = shared_from_this()](asio::error_code) {
      if (self->done_) self->Finish("the TLS handshake took too long");
    });
    Await(TlsSession::Progress::kNeedsRoom);
  }

  void Cancel() {
    done_ = nullptr;
    deadline_.cancel();
    stream_.Close();
  }

 private:
  void Await(TlsSession::Progress need) {
    auto next = [self = shared_from_this()](asio::error_code) {
      if (self->done_) self->Step();
    };
    need == TlsSession::Progress::kNeedsInput ? stream_.AwaitInput(std::move(next))
                                              : stream_.AwaitRoom(std::move(next));
  }

  void Step() {
    if (stream_.tls() == nullptr) return Finish("TLS is not configured");
    const TlsSession::Progress progress = stream_.tls()->ContinueHandshake();
    const bool over = progress == TlsSession::Progress::kDone || progress == TlsSession::Progress::kFailed;
    over ? Finish(stream_.tls()->error()) : Await(progress);
  }

  // The error is a copy, since it may come from the stream that is given away.
  void Finish(std::string error) {  // NOLINT(performance-unnecessary-value-param)
    deadline_.cancel();
    std::exchange(done_, nullptr)(std::move(stream_), error);
  }

  SocketStream stream_;
  asio::steady_timer deadline_;
  Done done_;
};

Handshake::Handshake(asio::io_context& context, SocketStream stream, Done done)
    : state_(std::make_shared<State>(context, std::move(stream), std::move(done))) {
  state_->Start();
}

Handshake::~Handshake() { state_->Cancel(); }

}  // namespace ketch
