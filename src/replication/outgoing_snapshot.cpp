#include "outgoing_snapshot.h"

#include <algorithm>
#include <utility>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "spool.h"

namespace ketch::replication {
namespace {

// More than a snapshot runs ahead of its reader by itself, and less than makes writers wait.
size_t SpoolMemoryShare(const Settings& settings) {
  constexpr size_t kUsualShare = size_t{16} << 20;
  const size_t limit = settings.client_output_buffer_limit[static_cast<size_t>(ClientClass::kReplica)].hard_bytes;
  return limit == 0 ? kUsualShare : std::min(limit, kUsualShare);
}

}  // namespace

class OutgoingSnapshot::Sink final : public ByteSink {
 public:
  explicit Sink(OutgoingSnapshot& owner)
      : loop_(owner.context_.loop), owner_(owner.weak_from_this()), spool_(owner.spool_) {}

  void Write(std::string_view bytes) override {
    spool_->Put(bytes);
    loop_.Post([weak = owner_] {
      if (const auto owner = weak.lock()) owner->Advance();
    });
  }

  void Finish() override {}

  // Where the disk has failed, the replica still paces the walk, but never the writers.
  size_t backlog() const override { return spool_->on_disk() ? 0 : std::min(spool_->memory(), spool_->memory_share()); }

  size_t memory() const override {
    const auto owner = owner_.lock();
    return owner ? owner->Memory() : 0;
  }

 private:
  Executor& loop_;
  const std::weak_ptr<OutgoingSnapshot> owner_;  // Only the loop locks it.
  const std::shared_ptr<Spool> spool_;
};

OutgoingSnapshot::OutgoingSnapshot(Context& context, Form form, std::function<void()> on_change)
    : context_(context),
      form_(form),
      on_change_(std::move(on_change)),
      mark_(context.keyspace.random().HexDigits(kEndMarkSize)),
      spool_(std::make_shared<Spool>(context.disk, Concat({"sync-", mark_.substr(0, 8), ".temp"}),
                                     form == Form::kStreamed ? SpoolMemoryShare(context.settings) : 0)) {}

OutgoingSnapshot::~OutgoingSnapshot() {
  SnapshotProducer& producer = context_.persistence.snapshots();
  if (producing_) producer.Cancel();
  producer.helper().Post([spool = std::move(spool_)] {});  // Closing a large file that has no name takes long.
}

void OutgoingSnapshot::Start(const History& history, rdb::Version newest, bool functions_only) {
  if (form_ == Form::kStreamed) bytes_.Append(Concat({"$EOF:", mark_, "\r\n"}));
  RdbAttributes attributes;
  if (const auto position = history.position(); position && !functions_only) attributes = position->ToAttributes();
  if (context_.shard_member != nullptr) attributes.emplace(kShardNote, context_.shard_member->NoteForReplicas());
  producing_ = true;
  context_.persistence.snapshots().Start({.sink = std::make_unique<Sink>(*this),
                                          .attributes = std::move(attributes),
                                          .functions_only = functions_only,
                                          .newest = newest,
                                          .done = [weak = weak_from_this()](const std::string& error) {
                                            if (const auto self = weak.lock()) self->OnProduced(error);
                                          }});
}

void OutgoingSnapshot::OnProduced(const std::string& error) {
  producing_ = false;
  if (error_.empty()) error_ = error;
  if (error_.empty() && form_ == Form::kThroughFile) bytes_.Append(Concat({"$", NumberText(spool_->total()), "\r\n"}));
  Advance();
  on_change_();
}

void OutgoingSnapshot::Advance() {
  bytes_.Trim(0);
  if (producing_) context_.persistence.snapshots().Resume();
  if (complete_ || !error_.empty() || (producing_ && form_ == Form::kThroughFile)) return;
  const uint64_t end = bytes_.end();
  try {
    TakeFromSpool();
  } catch (const FileError& failure) {
    error_ = failure.what();
  }
  if (bytes_.end() != end || complete_ || !error_.empty()) on_change_();
}

void OutgoingSnapshot::TakeFromSpool() {
  constexpr size_t kBytesAtHand = size_t{1} << 20;
  while (bytes_.size() < kBytesAtHand) {
    ByteBuffer piece = spool_->Take();
    if (piece.empty()) {
      complete_ = !producing_;
      if (complete_ && form_ == Form::kStreamed) bytes_.Append(mark_);
      return;
    }
    bytes_.Adopt(std::move(piece));
  }
}

size_t OutgoingSnapshot::Memory() const { return spool_->memory() + bytes_.size(); }

}  // namespace ketch::replication
