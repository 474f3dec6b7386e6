#include "primary_link.h"

#include <algorithm>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/dispatch/client_pause.h"
#include "ketch/rdb/damage.h"

namespace ketch::replication {
namespace {

constexpr Seconds kRetryDelay(1);
constexpr Seconds kLongestRetryDelay(32);
constexpr Seconds kAcknowledgementPeriod(1);
constexpr size_t kLongestLine = size_t{64} << 10;
constexpr size_t kMostInputMemoryKept = size_t{1} << 20;

}  // namespace

PrimaryLink::PrimaryLink(Context& context, Replicas& replicas, Events events)
    : context_(context),
      replicas_(replicas),
      events_(std::move(events)),
      connect_timer_(context.timers, [this] { Connect(); }),
      attention_timer_(context.timers, [this] { Attend(); }) {}

void PrimaryLink::Start(const HostAndPort& primary, Kinship kinship) {
  Stop();
  primary_ = primary;
  take_over_ = kinship == Kinship::kSuccessor;
  order_sent_ = false;
  shares_history_ = kinship != Kinship::kStranger;
  connect_timer_.RunAfter({});
}

void PrimaryLink::Stop() {
  Disconnect();
  connect_timer_.Cancel();
  has_synced_ = shares_history_ = false;
  retry_delay_ = kRetryDelay;
  down_since_ = context_.now();
  last_fault_.clear();
  earlier_downtime_ = {};
  recent_attempts_ = attempts_ = 0;
}

Seconds PrimaryLink::downtime() const {
  const bool interrupted = has_synced_ && state_ != State::kUp;
  return std::chrono::floor<Seconds>(earlier_downtime_ + (interrupted ? context_.now() - down_since_ : Seconds(0)));
}

void PrimaryLink::Connect() {
  attempted_ = last_heard_ = context_.now();
  state_ = State::kConnecting;
  ++attempts_;
  if (++recent_attempts_ == 1) LogNotice("Connecting to MASTER {}:{}", primary_.host, primary_.port);
  const Security security = context_.settings.tls_replication ? Security::kTls : Security::kPlain;
  link_ = context_.network.Connect(primary_.host, primary_.port, security, *this);
}

void PrimaryLink::Disconnect() {
  if (state_ == State::kUp) {
    down_since_ = context_.now();
    recent_attempts_ = 0;
  }
  state_ = State::kDown;
  applier_.reset();
  snapshot_.reset();
  handshake_.reset();
  link_.reset();
  input_ = ByteBuffer();
  end_reason_.clear();
  holding_back_ = acknowledgement_requested_ = false;
  awaited_sync_.reset();
  attention_timer_.Cancel();
}

// The link is taken down between turns, since whoever finds the fault may be deep inside one of its parts.
void PrimaryLink::End(std::string_view reason) {
  if (end_reason_.empty()) end_reason_ = reason;
  Wake();
}

// The next one may be as bad, and each costs the primary a snapshot.
void PrimaryLink::RefuseSnapshot(std::string_view reason) {
  retry_delay_ = std::min(2 * retry_delay_, kLongestRetryDelay);
  End(fmt::format("its snapshot cannot be loaded ({})", reason));
}

void PrimaryLink::Attend() {
  if (applier_ && applier_->client().closing()) End("its client has been closed");
  if (end_reason_.empty()) return ReadOnIfFree();

  if (state_ == State::kUp) {
    LogWarning("Connection with master lost, at {}:{}: {}.", primary_.host, primary_.port, end_reason_);
  } else if (std::exchange(last_fault_, end_reason_) != end_reason_) {
    LogWarning("Cannot sync with the primary {}:{}: {}. The data stays as it is, and Ketch will try again.",
               primary_.host, primary_.port, end_reason_);
  }
  Disconnect();
  connect_timer_.RunAfter(
      std::chrono::ceil<Microseconds>(std::max(attempted_ + retry_delay_, context_.now()) - context_.now()));
  events_.up_or_down();
}

void PrimaryLink::Tick() {
  if (state_ == State::kDown) return;
  if (holding_back_) last_heard_ = context_.now();
  ReadOnIfFree();
  if (context_.TimedOut(last_heard_)) return End("it has sent nothing within repl-timeout");
  if (state_ < State::kFullSync || context_.now() - last_acknowledged_ < kAcknowledgementPeriod) return;
  if (state_ == State::kUp) return Acknowledge();
  // The primary may have sent all, and be waiting for a sign of life, while much is still on its way.
  link_->Send("\n");
  last_acknowledged_ = context_.now();
}

// The primary's commands wait here during CLIENT PAUSE, while the AOF's disk is far behind, and while a snapshot has
// postponed one. The primary then does the buffering, within its limits.
bool PrimaryLink::MustHoldBack() const {
  constexpr uint64_t kMostUnwritten = uint64_t{64} << 20;
  return context_.pause.paused_by_client() || context_.persistence.aof().backlog() > kMostUnwritten ||
         applier_->postponed();
}

void PrimaryLink::HoldBack() {
  holding_back_ = true;
  link_->set_reading(false);
}

void PrimaryLink::ReadOnIfFree() {
  if (!holding_back_ || MustHoldBack()) return;
  holding_back_ = false;
  link_->set_reading(true);
  OnBytes({});
}

void PrimaryLink::OnConnected() {
  state_ = State::kHandshake;
  if (last_fault_.empty()) LogNotice("MASTER <-> REPLICA sync started");
  order_in_doubt_ = take_over_ && order_sent_;
  last_heard_ = context_.now();
  const std::string_view node_id = context_.shard_member != nullptr ? context_.shard_member->node_id() : "";
  link_->Send(handshake_.emplace(context_.settings, context_.history.position(), take_over_, node_id).Request());
}

void PrimaryLink::OnClosed(std::string_view reason) { End(reason); }

void PrimaryLink::OnBytes(std::string_view bytes) {
  last_heard_ = context_.now();
  context_.stats.bytes_in += bytes.size();
  const bool buffered = !input_.empty();
  if (buffered) input_.Append(bytes);
  std::string_view rest = buffered ? input_.view() : bytes;
  try {
    for (size_t used = 1; used > 0 && !rest.empty() && end_reason_.empty(); rest.remove_prefix(used)) used = Step(rest);
  } catch (const Unsupported& keys) {
    RefuseSnapshot(Concat({keys.what(), "; ", Unsupported::kAdvice}));
  } catch (const Damage& damage) {
    RefuseSnapshot(fmt::format("at offset {}, {}", damage.offset(), damage.what()));
  } catch (const OperatorError& error) {
    RefuseSnapshot(error.what());
  }
  buffered ? input_.Consume(input_.size() - rest.size()) : input_.Append(rest);
  input_.ReleaseIfEmpty(kMostInputMemoryKept);
}

// Returns how many of the bytes it has used.
size_t PrimaryLink::Step(std::string_view bytes) {
  if (state_ == State::kUp) return TakeStream(bytes);
  if (snapshot_ != nullptr) return TakeSnapshot(bytes);
  const size_t end = bytes.find('\n');
  if (end == std::string_view::npos) {
    if (bytes.size() > kLongestLine) End("it does not answer like a Redis server");
    return 0;
  }
  // Empty lines keep the link alive while the primary gets ready.
  if (const std::string_view line = Trim(bytes.substr(0, end)); !line.empty()) TakeLine(line);
  return end + 1;
}

void PrimaryLink::TakeLine(std::string_view line) {
  using Kind = Handshake::Outcome::Kind;
  if (state_ == State::kFullSync) {
    snapshot_ = std::make_unique<IncomingSnapshot>(context_, line);
    LogNotice("MASTER <-> REPLICA sync: Loading DB in memory");
    return;
  }
  const Handshake::Outcome outcome = handshake_->Take(line);
  if (outcome.kind == Kind::kGoOn) {
    order_sent_ = order_sent_ || handshake_->at_psync();
    return link_->Send(handshake_->Request());
  }
  if (outcome.kind == Kind::kRefused) return TakeRefusal(line, outcome.reason);
  events_.answered(true);
  take_over_ = false;
  if (outcome.kind == Kind::kFullSync) {
    LogNotice("Full resync from master: {}:{}", outcome.position.id, outcome.position.offset);
    state_ = State::kFullSync;
    snapshot_position_ = outcome.position;
    shares_history_ = shares_history_ && outcome.position.id == context_.history.id();
    return;
  }
  if (outcome.position.id != context_.history.id()) {
    replicas_.DropAll("it has to learn the new replication ID");
    context_.history.Rename(outcome.position.id);
  }
  LogNotice("Successful partial resynchronization with master, from offset {}.", outcome.position.offset);
  LogNotice("MASTER <-> REPLICA sync: Master accepted a Partial Resynchronization.");
  GoUp();
}

// To take the role back from a successor whose consent was lost on the way would make two primaries. So after such a
// loss only an answer that tells its role ends the failover.
void PrimaryLink::TakeRefusal(std::string_view answer, std::string_view reason) {
  if (order_in_doubt_ && answer.starts_with("-ERR PSYNC FAILOVER can't be sent to a master")) {
    take_over_ = false;
    events_.answered(true);
  } else if (!order_in_doubt_ || answer.starts_with("-ERR PSYNC FAILOVER") || answer.starts_with("-MASTERDOWN")) {
    events_.answered(false);
  }
  End(reason);
}

size_t PrimaryLink::TakeSnapshot(std::string_view bytes) {
  const size_t used = snapshot_->Consume(bytes);
  if (!snapshot_->complete()) return used;
  events_.replacing_data();
  snapshot_position_.database = snapshot_->Install();
  LogNotice("MASTER <-> REPLICA sync: Finished with success, {} keys in {} bytes", context_.keyspace.KeyCount(),
            snapshot_->bytes_read());
  snapshot_.reset();
  replicas_.DropAll("this server has taken other data from its primary");
  context_.history.BeginAt(snapshot_position_);
  GoUp();
  return used;
}

void PrimaryLink::GoUp() {
  if (std::exchange(context_.dialect, handshake_->dialect()) != handshake_->dialect()) {
    replicas_.DropAll("this server's primary speaks another dialect");
  }
  if (has_synced_) earlier_downtime_ += context_.now() - down_since_;
  up_since_ = context_.now();
  state_ = State::kUp;
  has_synced_ = shares_history_ = true;
  retry_delay_ = kRetryDelay;
  last_streamed_ = context_.now();
  last_fault_.clear();
  applier_.emplace(context_, static_cast<Transport&>(*this));
  Acknowledge();
  events_.up_or_down();
}

size_t PrimaryLink::TakeStream(std::string_view bytes) {
  last_streamed_ = last_heard_;
  if (MustHoldBack()) {
    HoldBack();
    return 0;
  }
  const uint64_t failures = context_.clients.stats().unexpected_error_replies;
  const size_t used = applier_->Apply(bytes);
  const bool distrusted = context_.settings.propagation_error_behavior != PropagationErrors::kIgnore &&
                          context_.clients.stats().unexpected_error_replies != failures;
  if (applier_->postponed()) HoldBack();
  replicas_.Send();
  if (applier_->broken() || distrusted) {
    // What ran just before may have been damaged too, so only a full sync can be trusted.
    replicas_.DropAll("this server has lost its place in its primary's stream");
    context_.history.End();
    End(distrusted ? "one of its commands has failed, which propagation-error-behavior does not allow"
                   : "its stream cannot be followed any further");
    return used;
  }
  context_.persistence.FinishFlush();  // The primary waits for no reply, and little is left to save.
  if (std::exchange(acknowledgement_requested_, false)) {
    awaited_sync_ = context_.history.offset();
    Acknowledge();
  }
  return used;
}

void PrimaryLink::Acknowledge() {
  const std::optional<uint64_t> synced = applier_->SyncedOffset();
  const NumberText offset_text(context_.history.offset());
  const NumberText synced_text(synced.value_or(0));
  const std::string_view words[] = {"REPLCONF", "ACK", offset_text, "FACK", synced_text};
  ByteBuffer request;
  AppendRequest(request, Words(words).first(synced ? 5 : 3));
  link_->Send(request.view());
  last_acknowledged_ = context_.now();
  if (synced >= awaited_sync_) awaited_sync_.reset();
}

void PrimaryLink::OnAofProgress() {
  if (awaited_sync_ && end_reason_.empty() && applier_->SyncedOffset() >= awaited_sync_) Acknowledge();
}

Transport::Description PrimaryLink::Describe() const {
  const auto address = [](const std::string& ip, uint16_t port) {
    return ip.find(':') == std::string::npos ? fmt::format("{}:{}", ip, port) : fmt::format("[{}]:{}", ip, port);
  };
  return {.address = address(link_->peer_ip(), primary_.port), .local_address = address(link_->local_ip(), 0)};
}

}  // namespace ketch::replication
