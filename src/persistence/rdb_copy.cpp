#include "ketch/persistence/rdb_copy.h"

#include <atomic>
#include <optional>
#include <utility>

#include "ketch/base/function_ref.h"
#include "ketch/rdb/byte_sink.h"

namespace ketch {

struct RdbCopy::Shared {
  void Attempt(FunctionRef<void()> step) {
    try {
      if (sink) step();
    } catch (const OperatorError& failure) {
      error = failure.what();
      sink.reset();
    }
  }

  std::optional<FileSink> sink;
  std::string error;
  std::atomic<size_t> backlog = 0;
};

RdbCopy::RdbCopy(FileSystem& disk, Worker& helper, std::string path)
    : helper_(helper), path_(std::move(path)), shared_(std::make_shared<Shared>()) {
  shared_->sink.emplace(disk, path_ + ".sync.temp", path_);
}

RdbCopy::~RdbCopy() {
  helper_.Post([shared = shared_] { shared->sink.reset(); });
}

void RdbCopy::Write(std::string_view bytes) {
  constexpr size_t kMostUnwritten = size_t{8} << 20;
  if (shared_->backlog > kMostUnwritten) helper_.Drain();
  shared_->backlog += bytes.size();
  helper_.Post([shared = shared_, piece = std::string(bytes)] {
    shared->Attempt([&] { shared->sink->Write(piece); });
    shared->backlog -= piece.size();
  });
}

std::string RdbCopy::Finish() {
  helper_.Post([shared = shared_] { shared->Attempt([&] { shared->sink->Finish(); }); });
  helper_.Drain();
  return shared_->error;
}

}  // namespace ketch
