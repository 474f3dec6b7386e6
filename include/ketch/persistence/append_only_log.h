#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/aof/aof_writer.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/info.h"
#include "ketch/persistence/context.h"
#include "ketch/persistence/job_history.h"
#include "ketch/persistence/snapshot_producer.h"

namespace ketch {

// The AOF as the rest of the server sees it. It consumes the change feed while `appendonly` is on, holds replies back
// until their frames are written, refuses writes while that fails, and rewrites the log.
//
// The promise of `appendfsync` begins with the first base, so switching the log on stalls nobody, though writes are
// refused while that base fails. From then on it has no break: whenever the log has to begin anew, writers wait.
//
// Unless it says otherwise, a call must not come in the middle of a transaction or script.
class AppendOnlyLog final : private FeedConsumer, private Gate {
 public:
  AppendOnlyLog(const PersistenceContext& context, FileSystem& disk, SnapshotProducer& producer,
                AofWriter::Threads threads);
  ~AppendOnlyLog();

  AofLocation location() const;

  // Locks the folder, unless that has been done. It may be called at any time. Throws OperatorError.
  void Claim();

  // Starts to log after a load: onto the files that were `replayed`, or else onto a new base. It blocks, and throws
  // OperatorError.
  void Open(bool replayed);

  // The data has been replaced behind the feed's back, so the log stops here, and begins anew at the next Tick.
  void Restart();

  // Blocks until the files are complete and closed, and unlocks the folder. After a Claim the log begins anew.
  void Release();

  // Follows the settings, and starts a rewrite if one is due. Call it several times a second.
  void Tick();

  // Blocks until all changes so far are on disk, in a log that loads. Returns the reason for a failure, or an empty
  // text.
  std::string SyncNow();

  // The feed's offset up to which the log is on disk, if the log is on.
  std::optional<uint64_t> synced_offset() const;

  // `callback` runs whenever synced_offset() may have changed.
  void set_on_progress(std::function<void()> callback) { on_progress_ = std::move(callback); }

  bool rewriting() const { return history_.running(); }
  void Describe(InfoWriter& info) const;

  // BGREWRITEAOF.
  void Rewrite(Call& call);

  // Bytes of commands that wait to be written.
  size_t backlog() const { return writer_ ? writer_->backlog() : 0; }
  size_t memory() const { return writer_ ? writer_->memory() : 0; }

 private:
  enum class State {
    kOff,
    kAwaitingBase,  // Frames are written, but to a file that counts only once a rewrite has succeeded.
    kOn,
  };

  void Consume(std::string_view commands, uint64_t end_offset) override;
  uint64_t settled_offset() const override;
  Verdict Check(Client& client, const Request& request, Origin origin) override;

  AppendFsync policy() const;
  std::string_view fault() const;
  bool lacks_base() const;
  bool HasOutgrownItsBase() const;
  void Attach(State state);
  void Stop();
  void RestartIfLost();
  std::string SyncFrames();
  void StartRewrite();
  std::unique_ptr<ByteSink> OpenDraft();
  void EndRewrite(const std::string& error);
  void FinishRewriteNow();
  void UpdateGate();
  void ReportProgress();

  const PersistenceContext context_;
  const Settings& settings_;
  FileSystem& disk_;
  SnapshotProducer& producer_;
  AofWriter::Threads threads_;

  std::unique_ptr<AofWriter> writer_;

  State state_ = State::kOff;
  uint64_t first_offset_ = 0;             // Of the feed, when the log was attached to it.
  std::optional<ChangeFeed::Hold> hold_;  // From a Restart until the new base.
  bool marked_inexact_ = false;           // The present increment has the mark.

  std::optional<ReplicationPosition> noted_position_;  // In the last frame.
  std::function<void()> on_progress_;

  bool gate_up_ = false;
  std::string refusal_;

  JobHistory history_;
  bool rewrite_scheduled_ = false;
  bool producing_ = false;  // The producer's snapshot is the rewrite's.
  std::string rewrite_error_;
};

}  // namespace ketch
