#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ketch/base/executor.h"
#include "ketch/rdb/byte_sink.h"
#include "ketch/rdb/rdb_output.h"

namespace ketch {

// Takes the pieces of an RDB file from the loop to a helper thread, which compresses, checksums and writes them.
class RdbPipeline {
 public:
  struct Threads {
    Executor& loop;
    Worker& helper;
  };

  enum class Treatment {
    kNone,  // For bytes that are no RDB file. Each piece reaches the sink in one call.
    kChecksum,
    kCompressAndChecksum,
  };

  // `on_progress` runs on the loop when the backlog has shrunk, or there is an outcome. It may destroy the pipeline.
  RdbPipeline(std::unique_ptr<ByteSink> sink, Treatment treatment, Threads threads, std::function<void()> on_progress);

  // Abandons the sink if it is unfinished.
  ~RdbPipeline();

  // Takes `piece`, and leaves an empty one in its place.
  void Submit(RdbOutput& piece);

  // Adds the checksum, and finishes the sink.
  void Close();

  // Bytes submitted and not yet delivered.
  size_t backlog() const;

  // Of the pieces, whether on their way or spare, and of the sink.
  size_t memory() const;

  // Once the sink has been finished or has failed: an empty text, or the reason.
  const std::optional<std::string>& outcome() const { return outcome_; }

  // Blocks until the helper has caught up. It does not call `on_progress`.
  void Wait();

 private:
  struct Shared;

  void Post(std::shared_ptr<RdbOutput> piece);
  void Receive();

  Threads threads_;
  std::function<void()> on_progress_;
  std::shared_ptr<Shared> shared_;
  size_t backlog_ = 0;
  size_t piece_memory_ = 0;
  std::vector<RdbOutput> spare_pieces_;
  std::optional<std::string> outcome_;
};

}  // namespace ketch
