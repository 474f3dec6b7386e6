#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ketch/aof/aof_folder.h"
#include "ketch/base/byte_buffer.h"
#include "ketch/base/clock.h"
#include "ketch/base/executor.h"
#include "ketch/config/settings.h"

namespace ketch {

// What the loop knows of the AOF. Offsets are those of the change feed.
struct AofStatus {
  uint64_t written_offset = 0;      // As safely as the policy of that moment asked.
  uint64_t synced_offset = 0;       // It counts only once the log has its base.
  uint64_t size = 0;                // Of all files.
  uint64_t size_after_rewrite = 0;  // Of the base, or of all files at start-up.
  uint64_t delayed_syncs = 0;       // Times that a sync fell due while the last still ran.
  bool syncing = false;
  bool lost = false;  // Someone has removed files of the log. The offsets stand still from then until Stop.
  std::string error;  // Why frames cannot be written now, if they cannot.
};

// Appends to the AOF from helper threads, so that a slow disk delays only the clients that wait for their writes. All
// calls and callbacks are on the loop, and calls take effect in their order.
//
// Frames that cannot be written are kept, and tried again at each Tick. Meanwhile status().error says why.
class AofWriter {
 public:
  struct Threads {
    Executor& loop;
    Worker& writer;
    Worker& syncer;  // Takes what would hold up writes: the sync of each second, and the removal of old files.
  };

  // Gets the reason for a failure, or an empty text.
  using Done = std::function<void(const std::string& error)>;

  AofWriter(FileSystem& disk, std::unique_ptr<AofFolder> folder, Threads threads, const Clock& clock,
            std::function<void()> on_status);
  ~AofWriter();

  const AofStatus& status() const { return status_; }
  void set_policy(AppendFsync policy);

  // Bytes of commands that have been handed over and not yet written.
  uint64_t backlog() const { return backlog_; }

  // What the buffers for those take up, and the ones that are kept for later.
  size_t memory() const { return memory_; }

  // Goes on with the log that the folder holds, which has just been replayed.
  void Resume(Done done);

  // Writes `commands`, which end at `offset`, as one frame. `note` is an annotation line to go before them.
  void Append(std::string_view commands, uint64_t offset, std::string_view note = {});

  // Sends later frames to a new file. Call it at the instant of a rewrite's snapshot. If the writer was stopped, the
  // new file becomes part of the log only with CommitBase, which also reports a failure of this call.
  void BeginIncrement();

  // Makes the synced draft the log's base, in the place of all that came before BeginIncrement.
  void CommitBase(Done done);

  // Writes and syncs what it can, gives up on the rest, and closes the file.
  void Stop();

  // Call it several times a second.
  void Tick();

  // Blocks until all frames are on disk, and returns the reason if they cannot be.
  std::string SyncNow();

  // Blocks until the calls so far have been carried out, and runs their callbacks.
  void Settle();

 private:
  class Helper;
  struct Report;

  void Receive();

  Threads threads_;
  const Clock& clock_;
  std::function<void()> on_status_;
  AofStatus status_;
  uint64_t backlog_ = 0;
  size_t memory_ = 0;
  std::vector<ByteBuffer> spare_buffers_;
  std::shared_ptr<Helper> helper_;
};

}  // namespace ketch
