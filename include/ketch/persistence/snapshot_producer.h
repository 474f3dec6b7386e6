#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "ketch/dispatch/blocked_clients.h"
#include "ketch/dispatch/gate.h"
#include "ketch/persistence/context.h"
#include "ketch/rdb/function_libraries.h"
#include "ketch/rdb/rdb_parser.h"
#include "ketch/rdb/rdb_pipeline.h"
#include "ketch/rdb/replication_position.h"

namespace ketch {

// Streams the data as of one instant, in RDB format, to any sink, while clients go on. It works in short slices on the
// loop, and no faster than the sink takes the bytes. There is one snapshot at a time.
//
// A client, or the primary's stream, waits before a command only if that would change a large value that has yet to be
// saved, or any unsaved value while the sink is far behind.
class SnapshotProducer final : private Gate {
 public:
  static constexpr std::string_view kCancelled = "The snapshot was cancelled";

  struct Order {
    std::unique_ptr<ByteSink> sink;
    RdbAttributes attributes;  // Beyond those that every file has.
    bool functions_only = false;
    rdb::Version newest = rdb::kNewestVersion;  // That the reader takes. Extras that it has no room for are left out.
    bool as_commands = false;                   // In the place of an RDB file, and without attributes.

    // Runs once, on the loop, when the producer is free again. `error` is empty after a success.
    std::function<void(const std::string& error)> done;
  };

  struct Progress {
    uint64_t keys_saved = 0;
    uint64_t keys_total = 0;
    size_t held_bytes = 0;  // Memory that the snapshot keeps: what a fork's copy-on-write would cost.
    size_t most_held_bytes = 0;
  };

  SnapshotProducer(const PersistenceContext& context, BlockedClients& blocked, RdbPipeline::Threads threads);
  ~SnapshotProducer();

  // Whatever holds Lua functions attaches itself here. Snapshots then include them, and loaders accept them.
  void set_libraries(FunctionLibraries* libraries) { libraries_ = libraries; }
  FunctionLibraries* libraries() const { return libraries_; }

  // Replication attaches itself here, and snapshots then state where the data stands in its stream. The source counts
  // only what the change feed has published.
  using PositionSource = std::function<std::optional<ReplicationPosition>()>;
  void set_position_source(PositionSource source) { position_source_ = std::move(source); }
  std::optional<ReplicationPosition> position() const { return position_source_ ? position_source_() : std::nullopt; }

  // All that any value has.
  Extras extras() const;

  bool busy() const { return job_ != nullptr; }

  // Of the running snapshot, or else of the last.
  Progress progress() const;

  // The thread on which sinks run.
  Executor& helper() const { return threads_.helper; }

  // The snapshot's instant is this call, which must not be in the middle of a transaction or script. Requires !busy().
  void Start(Order order);

  // A sink that queues must have this called, on the loop, when its backlog has shrunk.
  void Resume();

  // Makes the running snapshot, if any, end with the error kCancelled. It stays busy a little longer.
  void Cancel();

  // Blocks until the running snapshot, if any, has ended.
  void FinishNow();

 private:
  struct Job;

  Verdict Check(Client& client, const Request& request, Origin origin) override;
  bool MustWait(size_t& database, const Request& request);
  void LendForBlockedClients();
  bool MayWakeChangeOfLoan(const Database& database, Key key) const;

  void RunSlice();
  bool Advance();
  bool CanAdvance() const;
  void Abandon(std::string error);
  void Conclude();
  bool SinkIsFarBehind() const;

  const PersistenceContext context_;
  BlockedClients& blocked_;
  RdbPipeline::Threads threads_;
  FunctionLibraries* libraries_ = nullptr;
  PositionSource position_source_;
  std::shared_ptr<Job> job_;
  Progress progress_;
};

}  // namespace ketch
