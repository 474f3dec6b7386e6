#include "stream_applier.h"

#include "ketch/base/text.h"

namespace ketch::replication {
namespace {

// Where the last MULTI among whole commands begins. Parsing them again is needed only when a read ends inside a
// transaction, and spares all other commands the bookkeeping.
std::optional<size_t> FindLastMulti(std::string_view commands, const ProtocolLimits& limits) {
  std::optional<size_t> found;
  RequestParser parser;
  WordList list;
  for (size_t start = 0; start < commands.size(); list.Clear()) {
    const size_t size = parser.Parse(commands.substr(start), limits, list).size;
    KETCH_ASSERT(size > 0);
    if (list.words.size() == 1 && EqualsIgnoreCase(list.words[0], "multi")) found = start;
    start += size;
  }
  return found;
}

}  // namespace

StreamApplier::StreamApplier(Context& context, Transport& transport)
    : context_(context), client_(context.clients, &transport, Client::Role::kReplay) {
  client_.peer = Client::Peer::kPrimary;
  client_.database = context.history.database();
}

size_t StreamApplier::Apply(std::string_view bytes) {
  Dispatcher& dispatcher = context_.dispatcher;
  const size_t start = queued_size_;
  const ExpiryMode usual = dispatcher.keyspace().set_expiry_mode(ExpiryMode::kIgnore);
  const size_t end = start + dispatcher.Process(client_, bytes.substr(start));
  dispatcher.keyspace().set_expiry_mode(usual);
  client_.output.Clear();
  client_.totals.bytes_in += end - start;
  ++client_.totals.reads;

  size_t whole = end;
  if (client_.transaction) {
    const std::optional<size_t> multi =
        FindLastMulti(bytes.substr(start, end - start), dispatcher.clients().LimitsFor(client_));
    whole = multi ? start + *multi : 0;
  }
  queued_size_ = end - whole;
  if (whole > 0) context_.history.Append(bytes.substr(0, whole), client_.database);
  return whole;
}

std::optional<uint64_t> StreamApplier::SyncedOffset() {
  constexpr size_t kMostCheckpoints = 64;
  const std::optional<uint64_t> synced = context_.persistence.aof().synced_offset();
  if (!synced) {
    checkpoints_.clear();
    synced_offset_.reset();
    return std::nullopt;
  }
  if (checkpoints_.size() == kMostCheckpoints) checkpoints_.pop_back();
  checkpoints_.push_back({context_.feed.offset(), context_.history.offset()});
  for (; !checkpoints_.empty() && checkpoints_.front().log_offset <= *synced; checkpoints_.pop_front()) {
    synced_offset_ = checkpoints_.front().offset;
  }
  return synced_offset_;
}

}  // namespace ketch::replication
