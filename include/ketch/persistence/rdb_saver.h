#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "ketch/base/timers.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/info.h"
#include "ketch/persistence/context.h"
#include "ketch/persistence/job_history.h"
#include "ketch/persistence/rdb_copy.h"
#include "ketch/persistence/snapshot_producer.h"

namespace ketch {

// Keeps the RDB file: SAVE, BGSAVE, LASTSAVE and save points, and the refusal of writes while saving fails.
class RdbSaver final : private Gate {
 public:
  RdbSaver(const PersistenceContext& context, FileSystem& disk, SnapshotProducer& producer, Timers& timers);
  ~RdbSaver();

  // Counts changes from here on.
  void NoteLoaded();

  // With save points, data that has been flushed must not come back after a crash. So a save is due now. If it is to
  // happen `at_once`, it takes the place of any running snapshot, and replies to writes wait for it.
  void NoteFlushAll(bool at_once);

  // Blocks until the save for which replies wait after a FLUSHALL, if there is one, has ended. Call it between
  // commands.
  void FinishFlush();

  // A full sync has replaced the data. With save points the file follows: it becomes `copy`, if there is one.
  void NoteReplaced(RdbCopy* copy);

  // Starts a save if one is due. Call it several times a second, between commands.
  void Tick();
  void set_points_paused(bool paused) { points_paused_ = paused; }

  // Blocks until the file is saved, after any other snapshot. Returns the reason for a failure, or an empty text.
  // The caller hears of a failure, so that does not stop writes.
  std::string SaveNow();

  // Claims the file if there are save points, and warns if it is shared or cannot be written. Call it at the start,
  // and when the settings change.
  void FollowSettings();

  // Before the folder changes. It blocks until a running save has been given up, which then begins again.
  void Release();

  bool saving() const { return history_.running(); }
  void Describe(InfoWriter& info) const;

  // The commands.
  void Save(Call& call);
  void SaveInBackground(Call& call);
  void LastSave(Call& call);

 private:
  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void Start(bool in_background = true);
  void ClaimFile();
  void CancelSave(Call& call);
  std::string DraftPath() const;
  void NoteSaved(uint64_t changes);
  void UpdateGate();
  bool SavePointReached() const;
  uint64_t unsaved_changes() const;

  const PersistenceContext context_;
  FileSystem& disk_;
  SnapshotProducer& producer_;
  std::unique_ptr<FileLock> lock_;
  std::string claimed_name_;
  JobHistory history_;
  bool scheduled_ = false;
  bool points_paused_ = false;
  bool flushed_ = false;  // Since the last save began.
  std::optional<ChangeFeed::Hold> hold_;
  Timer flush_timer_;
  std::string outcome_;   // Of the last save.
  bool failing_ = false;  // A save in the background has failed, and none has succeeded since.
  uint64_t saved_changes_ = 0;
  Time saved_at_;
};

}  // namespace ketch
