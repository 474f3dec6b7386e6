#include "ketch/rdb/rdb_pipeline.h"

#include <atomic>
#include <mutex>
#include <utility>

#include "ketch/hashing/crc64.h"

namespace ketch {

struct RdbPipeline::Shared {
  // Runs on the helper. No piece means the end.
  void Process(RdbOutput* piece) {
    std::optional<std::string> result;
    try {
      if (!abandoned && !ended) result = piece != nullptr ? Write(*piece) : Finish();
    } catch (const OperatorError& error) {
      result = error.what();
    }
    ended = ended || result.has_value();
    const std::lock_guard lock(mutex);
    if (result) outcome = std::move(result);
    if (piece != nullptr) spent_pieces.push_back(std::move(*piece));
  }

  std::optional<std::string> Write(const RdbOutput& piece) {
    const std::string_view bytes =
        treatment == Treatment::kCompressAndChecksum ? piece.Compressed(scratch) : piece.bytes();
    scratch_memory = scratch.capacity();
    if (treatment != Treatment::kNone) crc = Crc64(bytes, crc);
    sink->Write(bytes);
    return std::nullopt;
  }

  std::string Finish() {
    if (treatment != Treatment::kNone) sink->Write({reinterpret_cast<const char*>(&crc), sizeof crc});
    sink->Finish();
    return {};
  }

  // The helper's.
  std::unique_ptr<ByteSink> sink;
  Treatment treatment = Treatment::kNone;
  bool ended = false;
  uint64_t crc = 0;
  ByteBuffer scratch;

  std::atomic<size_t> scratch_memory = 0;
  std::atomic<bool> abandoned = false;
  std::mutex mutex;
  std::vector<RdbOutput> spent_pieces;
  std::optional<std::string> outcome;
};

RdbPipeline::RdbPipeline(std::unique_ptr<ByteSink> sink, Treatment treatment, Threads threads,
                         std::function<void()> on_progress)
    : threads_(threads), on_progress_(std::move(on_progress)), shared_(std::make_shared<Shared>()) {
  shared_->sink = std::move(sink);
  shared_->treatment = treatment;
}

RdbPipeline::~RdbPipeline() {
  shared_->abandoned = true;
  threads_.helper.Post([shared = shared_] { shared->sink.reset(); });
}

void RdbPipeline::Submit(RdbOutput& piece) {
  backlog_ += piece.size();
  piece_memory_ += piece.memory();
  Post(std::make_shared<RdbOutput>(std::exchange(piece, {})));
  if (spare_pieces_.empty()) return;
  piece = std::move(spare_pieces_.back());
  spare_pieces_.pop_back();
  piece_memory_ -= piece.memory();
}

void RdbPipeline::Close() { Post(nullptr); }

size_t RdbPipeline::backlog() const { return backlog_ + shared_->sink->backlog(); }

size_t RdbPipeline::memory() const { return piece_memory_ + shared_->scratch_memory + shared_->sink->memory(); }

void RdbPipeline::Wait() {
  threads_.helper.Drain();
  Receive();
}

void RdbPipeline::Post(std::shared_ptr<RdbOutput> piece) {
  threads_.helper.Post([this, shared = shared_, &loop = threads_.loop, piece = std::move(piece)] {
    shared->Process(piece.get());
    if (shared->abandoned) return;
    loop.Post([this, shared] {
      if (shared->abandoned) return;
      Receive();
      const auto on_progress = on_progress_;
      on_progress();
    });
  });
}

void RdbPipeline::Receive() {
  constexpr size_t kSparePieces = 16;
  const std::lock_guard lock(shared_->mutex);
  outcome_ = shared_->outcome;
  for (RdbOutput& piece : shared_->spent_pieces) {
    backlog_ -= piece.size();
    piece.Clear();
    if (spare_pieces_.size() < kSparePieces) {
      spare_pieces_.push_back(std::move(piece));
    } else {
      piece_memory_ -= piece.memory();
    }
  }
  shared_->spent_pieces.clear();
}

}  // namespace ketch
