#include "stream_trimming.h"

#include <algorithm>
#include <vector>

#include "ketch/base/numbers.h"
#include "ketch/dispatch/client.h"

namespace ketch {
namespace {

size_t TakeNonNegative(Arguments& args, std::string_view error) {
  const auto value = args.Take<int64_t>();
  if (value < 0) Fail(error);
  return static_cast<size_t>(value);
}

// A hundred nodes' worth, so that one command does not stall the others.
size_t DefaultTrimLimit(const EncodingLimits& limits) {
  return 100 * (limits.stream_node_max_entries == 0 ? 100 : std::min<size_t>(limits.stream_node_max_entries, 10'000));
}

// What an approximate trim removes depends on how entries lie in nodes, so the feed gets the length that was left.
void StateLength(Call& call, const Stream& stream, Bytes key) {
  call.StateEffect({"XTRIM", key, "MAXLEN", NumberText(stream.size())});
}

// XDEL raises the highest deleted ID, which trimming does not.
void StateHoles(Call& call, const Stream& stream, Bytes key, std::span<const StreamId> ids) {
  StateWithIds(call, {"XDEL", key}, ids);
  const StreamHistory& history = stream.history();
  if (history.max_deleted_id >= ids.back()) return;
  call.StateEffect(
      {"XSETID", key, StreamIdText(history.last_id), "MAXDELETEDID", StreamIdText(history.max_deleted_id)});
}

}  // namespace

bool TakeReferencePolicy(Arguments& args, std::optional<ReferencePolicy>& policy) {
  if (policy) return false;
  if (args.TakeOption("KEEPREF")) {
    policy = ReferencePolicy::kKeep;
  } else if (args.TakeOption("DELREF")) {
    policy = ReferencePolicy::kDelete;
  } else if (args.TakeOption("ACKED")) {
    policy = ReferencePolicy::kAcknowledged;
  }
  return policy.has_value();
}

size_t DeleteReferences(Call& call, Stream& stream, Bytes key, std::span<const StreamId> ids) {
  size_t count = 0;
  std::vector<StreamId> ended;
  stream.ForEachGroup([&](Bytes name, ConsumerGroup& group) {
    ended.clear();
    for (const StreamId id : ids) {
      if (group.Acknowledge(id)) ended.push_back(id);
    }
    if (!ended.empty()) StateWithIds(call, {"XACK", key, name}, ended);
    count += ended.size();
  });
  return count;
}

bool TrimOptions::TakeFrom(Arguments& args) {
  if (args.TakeOption("MAXLEN", 1)) {
    StartStrategy(args);
    trim_->max_length = TakeNonNegative(args, "ERR The MAXLEN argument must be >= 0.");
  } else if (args.TakeOption("MINID", 1)) {
    StartStrategy(args);
    trim_->min_id = ToStreamId(args.Take<Bytes>());
  } else if (args.TakeOption("LIMIT", 1)) {
    limit_ = TakeNonNegative(args, "ERR The LIMIT argument must be >= 0.");
  } else {
    return TakeReferencePolicy(args, policy_);
  }
  return true;
}

void TrimOptions::StartStrategy(Arguments& args) {
  if (trim_) Fail("ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
  trim_.emplace().whole_nodes_only = args.TakeOption("~", 1);
  if (!trim_->whole_nodes_only) args.TakeOption("=", 1);
}

void TrimOptions::Finish(const Call& call) {
  if (!trim_ && limit_ > 0U) Fail("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
  // Redis logs an approximate trim as an exact one, and leaves its LIMIT in.
  if (call.client.role != Client::Role::kUser) return;
  const bool approximate = trim_ && trim_->whole_nodes_only;
  if (limit_ && !approximate && (trim_ || call.name() == "xadd")) {
    Fail("ERR syntax error, LIMIT cannot be used without the special ~ option");
  }
  if (approximate && limit_ != 0U) trim_->max_removed = limit_.value_or(DefaultTrimLimit(call.limits()));
}

size_t TrimOptions::Apply(Writer<Stream>& stream) const {
  const size_t removed = trim_ ? stream->Trim(*trim_) : 0;
  if (removed > 0) stream.Changed(event::kXtrim, removed);
  return removed;
}

size_t TrimOptions::ApplyAndState(Call& call, Writer<Stream>& stream, Bytes key) const {
  if (!trim_ || keeps_references()) {
    const size_t removed = Apply(stream);
    if (removed > 0) StateLength(call, *stream, key);
    return removed;
  }
  const std::vector<StreamId> ids = stream->TrimEach(*trim_, policy_ == ReferencePolicy::kAcknowledged);
  if (ids.empty()) return 0;
  stream.Changed(event::kXtrim, ids.size());
  if (policy_ == ReferencePolicy::kDelete) DeleteReferences(call, *stream, key, ids);
  const bool left_holes = !stream->empty() && stream->first_id() < ids.back();
  left_holes ? StateHoles(call, *stream, key, ids) : StateLength(call, *stream, key);
  return ids.size();
}

}  // namespace ketch
