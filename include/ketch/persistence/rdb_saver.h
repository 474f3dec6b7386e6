#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "ketch/dispatch/info.h"
#include "ketch/persistence/job_history.h"
#include "ketch/persistence/snapshot_producer.h"

namespace ketch {

// Keeps the RDB file: SAVE, BGSAVE, LASTSAVE and save points, and the refusal of writes while saving fails.
class RdbSaver final : private Gate {
 public:
  RdbSaver(Dispatcher& dispatcher, FileSystem& disk, SnapshotProducer& producer);
  ~RdbSaver();

  // Counts changes from here on.
  void NoteLoaded();

  // Starts a save if one is due. Call it several times a second, between commands.
  void Tick();

  // Blocks until the file is saved, after any other snapshot. Returns the reason for a failure, or an empty text.
  std::string SaveNow();

  // Locks the file if there are save points. Call it at the start, and when the settings change. Throws OperatorError.
  void FollowSettings();

  bool saving() const { return history_.running(); }
  void Describe(InfoWriter& info) const;

  // The commands.
  void Save(Call& call);
  void SaveInBackground(Call& call);
  void LastSave(Call& call);

 private:
  Verdict Check(Client& client, const Request& request, Origin origin) override;
  void Start();
  void UpdateGate();
  bool SavePointReached() const;
  uint64_t unsaved_changes() const;

  Dispatcher& dispatcher_;
  FileSystem& disk_;
  SnapshotProducer& producer_;
  std::unique_ptr<FileLock> lock_;
  std::string locked_name_;
  JobHistory history_;
  bool scheduled_ = false;
  std::string last_error_;
  uint64_t saved_changes_ = 0;
  Time saved_at_;
};

}  // namespace ketch
