#include "ketch/persistence/rdb_saver.h"

#include <algorithm>
#include <utility>

#include "ketch/base/clock.h"
#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/keyspace/keyspace.h"
#include "refusals.h"

namespace ketch {
namespace {

constexpr std::string_view kAlreadySaving = "ERR Background save already in progress";

constexpr Command kSaveCommands[] = {
    {.name = "save",
     .summary = "Writes the RDB file, while all clients wait.",
     .arity = 1,
     .flags = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti,
     .run = Bind<&RdbSaver::Save>},
    {.name = "bgsave",
     .syntax = "[SCHEDULE|CANCEL]",
     .summary = "Writes the RDB file as of this instant, while clients go on.",
     .arity = -1,
     .flags = kAdmin | kNoScript | kNoAsyncLoading,
     .run = Bind<&RdbSaver::SaveInBackground>},
    {.name = "lastsave",
     .summary = "Gives the Unix time at which the RDB file was last saved.",
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = category::kAdmin | category::kDangerous,
     .tips = "nondeterministic_output",
     .run = Bind<&RdbSaver::LastSave>},
};

}  // namespace

RdbSaver::RdbSaver(const PersistenceContext& context, FileSystem& disk, SnapshotProducer& producer, Timers& timers)
    : Gate(Stage::kDisk),
      context_(context),
      disk_(disk),
      producer_(producer),
      history_(context.clock),
      flush_timer_(timers, [this] { Tick(); }),
      saved_at_(context.clock.Now()) {
  context_.commands.Add(group::kServer, kSaveCommands, this);
}

RdbSaver::~RdbSaver() { context_.gates.Remove(*this); }

void RdbSaver::NoteLoaded() { saved_changes_ = context_.keyspace.change_count(); }

uint64_t RdbSaver::unsaved_changes() const { return context_.keyspace.change_count() - saved_changes_; }

void RdbSaver::NoteFlushAll(bool at_once) {
  if (context_.settings.save.empty()) return;
  flushed_ = true;
  if (!at_once) return;
  if (!hold_) hold_.emplace(context_.feed);
  producer_.Cancel();
  flush_timer_.RunAfter({});  // To save now might be to save half of a transaction.
}

void RdbSaver::FinishFlush() {
  while (hold_) {
    if (!producer_.busy()) Start();
    producer_.FinishNow();
  }
}

void RdbSaver::NoteReplaced(RdbCopy* copy) {
  const Settings& settings = context_.settings;
  if (settings.save.empty()) return;
  if (copy != nullptr && copy->path() == settings.dbfilename) {
    const std::string error = copy->Finish();
    if (error.empty()) return NoteSaved(context_.keyspace.change_count());
    LogWarning("{}. The RDB file has the data from before the full sync, and is saved again.", error);
  }
  scheduled_ = true;
}

void RdbSaver::Tick() {
  if (!producer_.busy() && (scheduled_ || flushed_ || (!points_paused_ && history_.may_retry() && SavePointReached())))
    Start();
}

bool RdbSaver::SavePointReached() const {
  const std::vector<SavePoint>& points = context_.settings.save;
  // While writes are refused no save point could ever be reached.
  if (!points.empty() && failing_) return true;
  const Seconds age = std::chrono::floor<Seconds>(context_.clock.Now() - saved_at_);
  return std::any_of(points.begin(), points.end(), [&](const SavePoint& point) {
    return age.count() >= point.seconds && unsaved_changes() >= std::max<uint64_t>(point.changes, 1);
  });
}

void RdbSaver::Start(bool in_background) {
  const std::string& path = context_.settings.dbfilename;
  scheduled_ = false;
  history_.Begin();
  LogNotice("{} {} keys to '{}'.", in_background ? "Background saving started:" : "Saving",
            context_.keyspace.KeyCount(), path);
  const std::string draft = DraftPath();
  const auto done = [this, in_background, changes = context_.keyspace.change_count(),
                     after_flush = std::exchange(flushed_, false)](const std::string& error) {
    const bool cancelled = error == SnapshotProducer::kCancelled;
    outcome_ = error;
    flushed_ = flushed_ || (cancelled && after_flush);
    flushed_ ? flush_timer_.RunAfter({}) : hold_.reset();
    if (error.empty()) {
      history_.End(true, producer_.progress().most_held_bytes);
      NoteSaved(changes);
      LogNotice("DB saved on disk");
      if (in_background) LogNotice("Background saving terminated with success");
      return;
    }
    if (!cancelled) LogWarning("{}. The RDB file stays as it was.", error);
    if (cancelled || !in_background) return history_.Cancel();
    LogWarning("Background saving error");
    history_.End(false, producer_.progress().most_held_bytes);
    failing_ = true;
    UpdateGate();
  };
  producer_.Start({.sink = std::make_unique<FileSink>(disk_, draft, path), .done = done});
}

void RdbSaver::NoteSaved(uint64_t changes) {
  saved_changes_ = changes;
  saved_at_ = context_.clock.Now();
  failing_ = false;
  UpdateGate();
}

std::string RdbSaver::SaveNow() {
  producer_.FinishNow();
  Start(/*in_background=*/false);
  producer_.FinishNow();
  return outcome_;
}

void RdbSaver::FollowSettings() {
  const Settings& settings = context_.settings;
  if (claimed_name_ != settings.dbfilename) {
    lock_.reset();
    claimed_name_.clear();
    if (!settings.save.empty()) ClaimFile();
  }
  UpdateGate();
}

void RdbSaver::ClaimFile() {
  claimed_name_ = context_.settings.dbfilename;
  try {
    lock_ = disk_.TryLockName(claimed_name_);
    if (lock_ == nullptr) {
      LogWarning(
          "Another server saves to '{}' too, and each will overwrite the other's data. Give this one another 'dir' or "
          "'dbfilename'.",
          claimed_name_);
    }
    if (saving()) return;
    const std::string draft = DraftPath();
    disk_.Open(draft, OpenMode::kReplace);
    disk_.Remove(draft);
  } catch (const FileError& error) {
    LogWarning("{}. Saves may fail, and then stop writes. Choose another 'dir', or set 'save' to \"\".", error.what());
  }
}

// Without the lock, another server may be saving to the same name.
std::string RdbSaver::DraftPath() const {
  return Concat({context_.settings.dbfilename, lock_ ? "" : "." + context_.keyspace.random().HexDigits(8), ".temp"});
}

void RdbSaver::Release() {
  if (saving()) {
    scheduled_ = true;
    producer_.Cancel();
    producer_.FinishNow();
  }
  lock_.reset();
  claimed_name_.clear();
}

void RdbSaver::UpdateGate() {
  const Settings& settings = context_.settings;
  context_.gates.Set(*this, failing_ && !settings.save.empty() && settings.stop_writes_on_bgsave_error);
}

Gate::Verdict RdbSaver::Check(Client& client, const Request& request, Origin /*origin*/) {
  if (!RefusedOnDiskFault(client, request)) return Pass();
  return Refuse(
      "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. Commands that "
      "may "
      "modify the data set are disabled, because this instance is configured to report errors during writes if RDB "
      "snapshotting fails (stop-writes-on-bgsave-error option). Please check the Redis logs for details about the RDB "
      "error.");
}

void RdbSaver::Save(Call& call) {
  RefuseInReplay(call);
  if (saving()) Fail(kAlreadySaving);
  if (const std::string error = SaveNow(); !error.empty()) Fail("ERR " + error);
  call.reply.Ok();
}

void RdbSaver::SaveInBackground(Call& call) {
  RefuseInReplay(call);
  if (call.args.TakeOption("cancel")) return CancelSave(call);
  const bool may_schedule = call.args.TakeOption("schedule") || call.origin != Origin::kClient;
  call.args.ExpectEnd();
  if (saving()) Fail(kAlreadySaving);
  if (!producer_.busy() && call.origin == Origin::kClient) {
    Start();
    return call.reply.Status("Background saving started");
  }
  if (!may_schedule) {
    Fail(
        "ERR Another child process is active (AOF?): can't BGSAVE right now. Use BGSAVE SCHEDULE in order to schedule "
        "a "
        "BGSAVE whenever possible.");
  }
  scheduled_ = true;
  call.reply.Status("Background saving scheduled");
}

// A save after FLUSHALL begins again, because the file must not keep what was flushed.
void RdbSaver::CancelSave(Call& call) {
  call.args.ExpectEnd();
  if (saving()) {
    LogNotice("Background saving will be aborted due to user request");
    producer_.Cancel();
    return call.reply.Status("Background saving cancelled");
  }
  if (!std::exchange(scheduled_, false)) Fail("ERR Background saving is currently not in progress or scheduled");
  LogNotice("Scheduled background saving will be cancelled due to user request");
  call.reply.Status("Scheduled background saving cancelled");
}

void RdbSaver::LastSave(Call& call) { call.reply.Integer(UnixSeconds(saved_at_)); }

void RdbSaver::Describe(InfoWriter& info) const {
  info.Field("rdb_changes_since_last_save", unsaved_changes());
  info.Field("rdb_bgsave_in_progress", saving());
  info.Field("rdb_last_save_time", UnixSeconds(saved_at_));
  info.Field("rdb_last_bgsave_status", history_.status());
  info.Field("rdb_last_bgsave_time_sec", history_.last_seconds());
  info.Field("rdb_current_bgsave_time_sec", history_.current_seconds());
  info.Counter("rdb_saves", history_.count());
  info.Field("rdb_saves_consecutive_failures", history_.failures_in_a_row());
  info.Field("rdb_last_cow_size", history_.last_held_bytes());
}

}  // namespace ketch
