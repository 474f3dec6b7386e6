#include "replica.h"

#include <algorithm>
#include <utility>

#include "ketch/base/log.h"

namespace ketch::replication {
namespace {

constexpr size_t kOutputPiece = size_t{128} << 10;

}  // namespace

Replica::Replica(Context& context, Client& client, Introduction introduction, History& history)
    : context_(context),
      client_(client),
      introduction_(std::move(introduction)),
      history_(history),
      arrived_(context.now()),
      acknowledged_at_(arrived_),
      last_sign_(arrived_),
      last_newline_(arrived_) {
  client_.peer = Client::Peer::kReplica;
  client_.replies = Client::Replies::kOff;
  client_.output_source = this;
  if (introduction_.dialect() == Dialect::kValkey && context.dialect != Dialect::kValkey)
    filter_.emplace(context.keyspace.limits(), introduction_.newest_version());
}

Replica::~Replica() { client_.output_source = nullptr; }

std::string Replica::name() const {
  return fmt::format("{}:{}", introduction_.address.host, introduction_.address.port);
}

void Replica::Continue(uint64_t offset) {
  lines_ = introduction_.takes_new_id ? fmt::format("+CONTINUE {}\r\n", history_.Announce()) : "+CONTINUE\r\n";
  stream_reader_.emplace(history_.backlog(), offset);
  state_ = State::kOnline;
  LogNotice("Partial resynchronization request from {} accepted. Sending {} bytes of backlog.", name(),
            stream_reader_->unread());
}

void Replica::Receive(std::shared_ptr<OutgoingSnapshot> snapshot) {
  const std::string& id = history_.Announce();
  if (introduction_.speaks_psync) lines_ += fmt::format("+FULLRESYNC {} {}\r\n", id, history_.offset());
  snapshot_ = std::move(snapshot);
  snapshot_reader_.emplace(snapshot_->bytes(), 0);
  if (!introduction_.snapshot_only) stream_reader_.emplace(history_.backlog(), history_.offset());
  state_ = State::kReceivingSnapshot;
  last_sign_ = context_.now();
}

void Replica::Send() {
  if (snapshot_ != nullptr && !snapshot_->error().empty()) return Drop(snapshot_->error());
  const size_t before = client_.output.size();
  Refill();
  if (client_.output.size() != before) client_.Wake();
  EnforceLimit();
}

void Replica::Refill() {
  // What is appended during one of the client's own commands would be taken back as its reply.
  if (gone() || context_.clients.running() == &client_) return;
  if (!lines_.empty()) client_.output.Append(std::exchange(lines_, {}));
  if (state_ == State::kReceivingSnapshot) SendSnapshot();
  if (state_ == State::kOnline) context_.stats.bytes_out += SendStream();
}

size_t Replica::SendStream() {
  if (!filter_) return stream_reader_->Fill(client_.output, kOutputPiece);
  const bool warned = filter_->has_filtered();
  const size_t size = filter_->Fill(*stream_reader_, client_.output, kOutputPiece);
  if (filter_->has_filtered() && !warned) {
    LogWarning("Replica {} is Valkey, and gets streams without their idempotent IDs and XNACK's marks.", name());
  }
  if (filter_->stuck()) {
    history_.CloseBacklogToValkey();
    Drop("it is Valkey, and a change cannot be put in commands that it has, so it needs a full sync");
  }
  return size;
}

void Replica::SendSnapshot() {
  if (const size_t size = snapshot_reader_->Fill(client_.output, kOutputPiece); size > 0) {
    context_.stats.bytes_out += size;
    last_sign_ = context_.now();
    snapshot_->Advance();
  }
  if (!snapshot_->complete() || snapshot_reader_->unread() > 0) return;

  LogNotice("Synchronization with replica {} succeeded", name());
  const bool streamed = snapshot_->form() == OutgoingSnapshot::Form::kStreamed;
  state_ = streamed || introduction_.snapshot_only ? State::kLoading : State::kOnline;
  acknowledged_at_ = last_sign_ = context_.now();
  snapshot_reader_.reset();
  snapshot_.reset();
  if (introduction_.snapshot_only) client_.CloseAfterReply();
}

void Replica::EnforceLimit() {
  const Settings& settings = context_.settings;
  const OutputLimit& limit = settings.client_output_buffer_limit[static_cast<size_t>(ClientClass::kReplica)];
  const uint64_t waiting = unsent_size();

  // What the backlog holds anyway costs nothing, and a replica that is dropped for it would only come back for it.
  const auto beyond = [&](size_t bytes) { return bytes != 0 && waiting > std::max(bytes, settings.repl_backlog_size); };
  if (!beyond(limit.soft_bytes)) {
    over_soft_limit_since_.reset();
  } else if (!over_soft_limit_since_) {
    over_soft_limit_since_ = context_.now();
  }
  const bool too_long = over_soft_limit_since_ && context_.SecondsSince(*over_soft_limit_since_) > limit.soft_seconds;
  if (gone() || (!too_long && !beyond(limit.hard_bytes))) return;
  ++context_.clients.stats().output_buffer_disconnections;
  Drop(fmt::format("{} bytes are waiting for it, which is beyond client-output-buffer-limit", waiting));
}

void Replica::Tick() {
  const SteadyTime now = context_.now();
  if (state_ <= State::kReceivingSnapshot) {
    const bool begun = snapshot_ != nullptr && snapshot_->bytes().end() > 0;
    if (!begun && now - last_newline_ >= Seconds(1)) {
      lines_ += '\n';
      last_newline_ = now;
    }
    if (snapshot_ == nullptr || snapshot_reader_->unread() == 0) last_sign_ = now;
    if (snapshot_ != nullptr) snapshot_->Advance();  // Another reader, who held it back, may have gone.
  } else if (!introduction_.speaks_psync || std::exchange(last_active_, client_.last_active) != client_.last_active) {
    last_sign_ = now;  // Redis sends bare newlines while it loads, so any input counts.
  }
  context_.TimedOut(last_sign_) ? Drop("it has shown no sign of life within repl-timeout") : Send();
}

void Replica::Acknowledge(uint64_t offset, std::optional<uint64_t> synced_offset) {
  if (!online()) return;
  acknowledged_ = std::max(offset, acknowledged_.value_or(0));
  synced_ = synced_offset;
  acknowledged_at_ = context_.now();
  state_ = State::kOnline;
}

void Replica::Drop(std::string_view reason) {
  if (client_.state() == Client::State::kClosing) return;
  LogWarning("Dropping replica {}: {}.", name(), reason);
  client_.Close();
}

}  // namespace ketch::replication
