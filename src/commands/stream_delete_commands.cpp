#include <optional>
#include <vector>

#include "families.h"
#include "stream_trimming.h"

namespace ketch {
namespace {
namespace stream_delete_commands {

// What XDELEX and XACKDEL answer for each ID.
constexpr int kNoSuchEntry = -1, kEntryDeleted = 1, kStillReferenced = 2;

void TrimStream(Call& call) {
  const Key key = call.args.Take<Key>();
  TrimOptions options;
  while (options.TakeFrom(call.args)) {
  }
  call.args.ExpectEnd();
  options.Finish(call);
  if (!options.has_strategy()) Fail("ERR syntax error, XTRIM must be called with a trimming strategy");
  auto stream = call.db.Write<Stream>(key);
  call.reply.Integer(stream ? options.ApplyAndState(call, stream, key.name) : 0);
}

void Delete(Call& call) {
  auto stream = call.db.Write<Stream>(call.args.Take<Key>());
  if (!stream) return call.reply.Integer(0);
  size_t erased = 0;
  for (const StreamId id : ToStreamIds(call.args.TakeRest())) erased += stream->Erase(id) ? 1U : 0U;
  if (erased > 0) stream.Changed(event::kXdel, erased);
  call.reply.Integer(erased);
}

// Deletes entries under a policy, and then declares and states what came of that.
class Deletion {
 public:
  // Takes "[KEEPREF|DELREF|ACKED] IDS numids id [id ...]", in either order.
  Deletion(Call& call, Writer<Stream>& stream, Bytes key) : call_(call), stream_(stream), key_(key) {
    Arguments& args = call.args;
    while (!args.empty()) {
      if (TakeReferencePolicy(args, policy_)) continue;
      if (!args.TakeOption("IDS", 1)) Fail(kSyntaxError);
      const auto count =
          static_cast<size_t>(args.TakeIntegerIn(1, kMaxInteger, "ERR Number of IDs must be a positive integer"));
      if (count > args.remaining()) Fail("ERR The `numids` parameter must match the number of arguments");
      id_words_ = args.TakeWords(count);
    }
    if (id_words_.empty()) Fail("ERR IDS option is required");
  }

  void ReplyNoneFound() {
    call_.reply.Array(id_words_.size());
    for (size_t i = 0; i < id_words_.size(); ++i) call_.reply.Integer(kNoSuchEntry);
  }

  // `delete_one` gives the answer for an ID.
  void ReplyForEach(FunctionRef<int(StreamId)> delete_one) {
    const std::vector<StreamId> ids = ToStreamIds(id_words_);
    call_.reply.Array(ids.size());
    for (const StreamId id : ids) call_.reply.Integer(delete_one(id));
    if (erased_.empty()) return;
    stream_.Changed(event::kXdel, erased_.size());
    StateWithIds(call_, {"XDEL", key_}, erased_);
  }

  int Apply(StreamId id) {
    if (policy_ == ReferencePolicy::kAcknowledged && stream_->IsReferenced(id)) return kStillReferenced;
    if (policy_ == ReferencePolicy::kDelete) {
      const size_t ended = DeleteReferences(call_, *stream_, key_, {&id, 1});
      if (ended > 0) stream_.ChangedBookkeeping(std::nullopt, ended);
    }
    if (!stream_->Erase(id)) return kNoSuchEntry;
    erased_.push_back(id);
    return kEntryDeleted;
  }

 private:
  Call& call_;
  Writer<Stream>& stream_;
  Bytes key_;
  std::optional<ReferencePolicy> policy_;
  Words id_words_;
  std::vector<StreamId> erased_;
};

void DeleteByPolicy(Call& call) {
  const Key key = call.args.Take<Key>();
  auto stream = call.db.Write<Stream>(key);
  Deletion deletion(call, stream, key.name);
  if (!stream) return deletion.ReplyNoneFound();
  deletion.ReplyForEach([&](StreamId id) { return deletion.Apply(id); });
}

// An ID that was pending counts as deleted even if its entry had gone before.
void AcknowledgeAndDelete(Call& call) {
  const Key key = call.args.Take<Key>();
  const auto group_name = call.args.Take<Bytes>();
  auto stream = OpenForGroup(call, key);
  Deletion deletion(call, stream, key.name);
  ConsumerGroup* const group = stream ? stream->FindGroup(group_name) : nullptr;
  if (group == nullptr) return deletion.ReplyNoneFound();
  std::vector<StreamId> acknowledged;
  deletion.ReplyForEach([&](StreamId id) {
    if (!group->Acknowledge(id)) return kNoSuchEntry;
    acknowledged.push_back(id);
    return deletion.Apply(id) == kStillReferenced ? kStillReferenced : kEntryDeleted;
  });
  if (acknowledged.empty()) return;
  stream.ChangedBookkeeping(std::nullopt, acknowledged.size());
  StateWithIds(call, {"XACK", key.name, group_name}, acknowledged);
}

constexpr Command kStreamDeleteCommands[] = {
    {.name = "xackdel",
     .syntax = "key group [KEEPREF|DELREF|ACKED] IDS numids id [id ...]",
     .summary = "Acknowledges entries for a group, and deletes them as XDELEX does.",
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kUpdate | kDelete)},
     .run = AcknowledgeAndDelete},
    {.name = "xdel",
     .syntax = "key id [id ...]",
     .summary = "Deletes entries from a stream.",
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = Delete},
    {.name = "xdelex",
     .syntax = "key [KEEPREF|DELREF|ACKED] IDS numids id [id ...]",
     .summary = "Deletes entries: also from groups' pending lists, or only once all groups have acknowledged them.",
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {OneKey(kEditsKey | kDelete)},
     .run = DeleteByPolicy},
    {.name = "xtrim",
     .syntax = "key <MAXLEN|MINID> [=|~] threshold [LIMIT count] [KEEPREF|DELREF|ACKED]",
     .summary = "Removes the oldest entries of a stream.",
     .arity = -4,
     .flags = kWrite,
     .keys = {OneKey(kEditsKey | kDelete)},
     .tips = kVariableReply,
     .run = TrimStream},
};

}  // namespace stream_delete_commands
}  // namespace

void AddStreamDeleteCommands(CommandTable& table) {
  table.Add(group::kStream, stream_delete_commands::kStreamDeleteCommands);
}

}  // namespace ketch
