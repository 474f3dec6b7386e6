#include "outgoing_snapshot.h"

#include <atomic>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch::replication {
namespace {

std::string FilePathFor(std::string_view mark) { return Concat({"sync-", mark.substr(0, 8), ".temp"}); }

}  // namespace

// Carries the bytes from the helper thread to the loop.
class OutgoingSnapshot::Sink final : public ByteSink {
 public:
  explicit Sink(OutgoingSnapshot& owner) : loop_(owner.context_.loop), owner_(owner.weak_from_this()) {}

  void Write(std::string_view bytes) override {
    auto copy = std::make_shared<ByteBuffer>();
    copy->Append(bytes);
    *in_transit_ += bytes.size();
    Post([copy, in_transit = in_transit_](OutgoingSnapshot& owner) {
      *in_transit -= copy->size();
      owner.bytes_.Adopt(std::move(*copy));
    });
  }

  void Finish() override {
    Post([](OutgoingSnapshot& owner) {
      owner.bytes_.Append(owner.mark_);
      owner.complete_ = true;
    });
  }

  size_t backlog() const override {
    const auto owner = owner_.lock();
    return *in_transit_ + (owner ? owner->bytes_.size() : 0);
  }

 private:
  void Post(std::function<void(OutgoingSnapshot&)> change) {
    loop_.Post([weak = owner_, change = std::move(change)] {
      const auto owner = weak.lock();
      if (!owner) return;
      change(*owner);
      owner->on_change_();
    });
  }

  Executor& loop_;
  const std::weak_ptr<OutgoingSnapshot> owner_;  // Only the loop locks it.
  const std::shared_ptr<std::atomic<size_t>> in_transit_ = std::make_shared<std::atomic<size_t>>();
};

OutgoingSnapshot::OutgoingSnapshot(Context& context, Form form, std::function<void()> on_change)
    : context_(context),
      form_(form),
      on_change_(std::move(on_change)),
      mark_(context.dispatcher.keyspace().random().HexDigits(kEndMarkSize)) {}

OutgoingSnapshot::~OutgoingSnapshot() {
  if (producing_) context_.persistence.snapshots().Cancel();
}

void OutgoingSnapshot::Start(bool functions_only) {
  std::unique_ptr<ByteSink> sink;
  if (form_ == Form::kStreamed) {
    bytes_.Append(Concat({"$EOF:", mark_, "\r\n"}));
    sink = std::make_unique<Sink>(*this);
  } else {
    sink = std::make_unique<FileSink>(context_.disk, FilePathFor(mark_), "");
  }
  const auto done = [weak = weak_from_this(), &disk = context_.disk, form = form_,
                     mark = mark_](const std::string& error) {
    if (const auto self = weak.lock()) self->OnProduced(error);
    try {
      // An open file stays readable without its name.
      if (form == Form::kThroughFile) disk.Remove(FilePathFor(mark));
    } catch (const FileError& failure) {
      LogWarning("{}. That file was for a full sync, and can be deleted.", failure.what());
    }
  };
  SnapshotProducer::Order order = {.sink = std::move(sink), .functions_only = functions_only, .done = done};
  // Writers never wait for a replica. One that falls too far behind is dropped instead.
  if (form_ == Form::kStreamed) order.backlog_limit = SIZE_MAX;
  producing_ = true;
  context_.persistence.snapshots().Start(std::move(order));
}

void OutgoingSnapshot::OnProduced(const std::string& error) {
  producing_ = false;
  error_ = error;
  if (error.empty() && form_ == Form::kThroughFile) OpenFile();
  on_change_();
}

void OutgoingSnapshot::Advance() {
  bytes_.Trim(0);
  if (producing_) context_.persistence.snapshots().Resume();
  if (file_ != nullptr) ReadFile();
}

void OutgoingSnapshot::OpenFile() {
  try {
    file_ = context_.disk.Open(FilePathFor(mark_), OpenMode::kRead);
    bytes_.Append(Concat({"$", NumberText(file_->Size()), "\r\n"}));
  } catch (const FileError& failure) {
    error_ = failure.what();
  }
}

void OutgoingSnapshot::ReadFile() {
  constexpr size_t kPieceSize = size_t{1} << 20;
  if (bytes_.size() > kPieceSize) return;
  try {
    ByteBuffer piece;
    char* const room = piece.Reserve(kPieceSize);
    piece.Commit(room + file_->Read(file_offset_, {room, kPieceSize}));
    file_offset_ += piece.size();
    complete_ = piece.size() < kPieceSize;
    bytes_.Adopt(std::move(piece));
  } catch (const FileError& failure) {
    error_ = failure.what();
  }
  if (complete_ || !error_.empty()) file_.reset();
  on_change_();
}

}  // namespace ketch::replication
