#include "ketch/persistence/append_only_log.h"

#include <algorithm>
#include <utility>

#include "ketch/aof/aof_frame.h"
#include "ketch/aof/command_base.h"
#include "ketch/base/clock.h"
#include "ketch/base/log.h"
#include "ketch/base/text.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/keyspace/keyspace.h"
#include "refusals.h"

namespace ketch {
namespace {

// Writers wait while this much is on its way to the disk.
constexpr uint64_t kLogBacklogLimit = uint64_t{64} << 20;

constexpr Command kLogCommands[] = {
    {.name = "bgrewriteaof",
     .summary = "Replaces the AOF's history by a snapshot, while clients go on.",
     .arity = 1,
     .flags = kAdmin | kNoScript | kNoAsyncLoading,
     .run = Bind<&AppendOnlyLog::Rewrite>},
};

}  // namespace

AppendOnlyLog::AppendOnlyLog(const PersistenceContext& context, FileSystem& disk, SnapshotProducer& producer,
                             AofWriter::Threads threads)
    : Gate(Stage::kDisk),
      context_(context),
      settings_(context.settings),
      disk_(disk),
      producer_(producer),
      threads_(threads),
      history_(context.clock) {
  context_.commands.Add(group::kServer, kLogCommands, this);
}

AppendOnlyLog::~AppendOnlyLog() {
  context_.feed.Detach(*this);
  context_.gates.Remove(*this);
}

AofLocation AppendOnlyLog::location() const { return {settings_.appenddirname, settings_.appendfilename}; }

void AppendOnlyLog::Claim() {
  if (writer_ != nullptr) return;
  writer_ = std::make_unique<AofWriter>(disk_, std::make_unique<AofFolder>(disk_, location()), threads_, context_.clock,
                                        [this] { ReportProgress(); });
}

void AppendOnlyLog::Open(bool replayed) {
  std::string error;
  if (replayed) {
    writer_->Resume([&](const std::string& result) { error = result; });
    writer_->Settle();
    Attach(State::kOn);
  } else {
    error = SyncNow();
  }
  if (!error.empty()) throw OperatorError(error);
}

void AppendOnlyLog::Attach(State state) {
  context_.feed.Attach(*this);
  first_offset_ = context_.feed.offset();
  state_ = state;
  rewrite_error_.clear();
}

void AppendOnlyLog::Stop() {
  if (state_ == State::kOff) return;
  if (producing_) producer_.Cancel();
  context_.feed.Detach(*this);
  writer_->Stop();
  state_ = State::kOff;
  ReportProgress();
}

void AppendOnlyLog::Restart() {
  if (settings_.appendonly && !hold_) hold_.emplace(context_.feed);
  Stop();
}

void AppendOnlyLog::Release() {
  if (writer_ == nullptr) return;
  if (producing_) producer_.Cancel();
  Restart();
  if (producing_) producer_.FinishNow();
  writer_->Settle();
  writer_.reset();
}

void AppendOnlyLog::RestartIfLost() {
  if (state_ == State::kOff || !writer_->status().lost) return;
  LogWarning("Files of the AOF in '{}' have been removed or replaced. Writes wait until it has been written anew.",
             location().folder);
  Restart();
  writer_->Settle();  // The next look must not be at the old status.
}

void AppendOnlyLog::Consume(std::string_view commands, uint64_t end_offset) {
  writer_->set_policy(policy());
  if (context_.feed.TakeInexact() && !std::exchange(marked_inexact_, true)) {
    writer_->Append({}, end_offset - commands.size(), kInexactNote);
  }
  noted_position_ = producer_.position();
  writer_->Append(commands, end_offset, noted_position_ ? noted_position_->ToNote() : "");
  UpdateGate();
}

void AppendOnlyLog::ReportProgress() {
  UpdateGate();
  if (on_progress_) on_progress_();
}

// Under `always` the two offsets differ only by what was written under an earlier policy.
uint64_t AppendOnlyLog::settled_offset() const {
  const AofStatus& status = writer_->status();
  const bool needs_sync = state_ == State::kOn && policy() == AppendFsync::kAlways;
  return std::max(first_offset_, needs_sync ? status.synced_offset : status.written_offset);
}

std::optional<uint64_t> AppendOnlyLog::synced_offset() const {
  return state_ == State::kOn ? std::optional(std::max(first_offset_, writer_->status().synced_offset)) : std::nullopt;
}

// Why what is written now would not reach a log that loads, or an empty text.
std::string_view AppendOnlyLog::fault() const {
  if (state_ == State::kOff) return {};
  return state_ == State::kAwaitingBase && !rewrite_error_.empty() ? rewrite_error_ : writer_->status().error;
}

void AppendOnlyLog::UpdateGate() {
  const bool up = !fault().empty() || (state_ != State::kOff && writer_->backlog() > kLogBacklogLimit);
  if (!std::exchange(gate_up_, up) && !up) return;
  context_.gates.Set(*this, up);
  context_.gates.RetryPostponed();
}

Gate::Verdict AppendOnlyLog::Check(Client& client, const Request& request, Origin origin) {
  const std::string_view error = fault();
  if (error.empty())
    return origin == Origin::kClient && EffectiveFlags(client, request).AnyHas(kWrite) ? Postpone() : Pass();
  if (!RefusedOnDiskFault(client, request)) return Pass();
  refusal_ = Concat({"MISCONF Errors writing to the AOF file: ", error});
  return Refuse(refusal_);
}

void AppendOnlyLog::Tick() {
  if (!settings_.appendonly) {
    Stop();
    hold_.reset();
  }
  RestartIfLost();
  if (state_ != State::kOff) {
    writer_->set_policy(policy());
    writer_->Tick();
  }
  if (producer_.busy() || rewriting()) return;
  const bool may_start = (state_ == State::kOff && writer_ != nullptr) || history_.may_retry();
  if (rewrite_scheduled_ || (may_start && (lacks_base() || HasOutgrownItsBase()))) StartRewrite();
}

AppendFsync AppendOnlyLog::policy() const {
  return settings_.no_appendfsync_on_rewrite && producer_.busy() ? AppendFsync::kNo : settings_.appendfsync;
}

bool AppendOnlyLog::lacks_base() const { return settings_.appendonly && state_ != State::kOn; }

bool AppendOnlyLog::HasOutgrownItsBase() const {
  if (state_ != State::kOn || settings_.auto_aof_rewrite_percentage == 0) return false;
  const AofStatus& status = writer_->status();
  const uint64_t percent = status.size * 100 / std::max<uint64_t>(status.size_after_rewrite, 1);
  return status.size > settings_.auto_aof_rewrite_min_size && percent >= 100 + settings_.auto_aof_rewrite_percentage;
}

void AppendOnlyLog::StartRewrite() {
  rewrite_scheduled_ = false;
  history_.Begin();
  LogNotice("Background append only file rewriting started, with {} keys.", context_.keyspace.KeyCount());
  try {
    Claim();
  } catch (const OperatorError& error) {
    return EndRewrite(error.what());
  }
  if (state_ == State::kOff && settings_.appendonly) Attach(State::kAwaitingBase);
  if (state_ != State::kOff) {
    context_.feed.Cut();
    writer_->BeginIncrement();
    marked_inexact_ = false;
  }
  try {
    disk_.CreateDirectory(location().folder);
  } catch (const FileError& error) {
    return EndRewrite(error.what());
  }
  producing_ = true;
  producer_.Start({.sink = OpenDraft(),
                   .attributes = {{"aof-base", "1"}},
                   .as_commands = !settings_.aof_use_rdb_preamble,
                   .done = [this](const std::string& error) {
                     producing_ = false;
                     if (!error.empty()) return EndRewrite(error);
                     writer_->CommitBase([this](const std::string& result) { EndRewrite(result); });
                   }});
}

std::unique_ptr<ByteSink> AppendOnlyLog::OpenDraft() {
  auto file = std::make_unique<FileSink>(disk_, location().DraftPath(), "");
  if (settings_.aof_use_rdb_preamble) return file;
  context_.feed.for_replicas().Publish();
  const std::optional<ReplicationPosition> position = producer_.position();
  return std::make_unique<CommandBaseSink>(std::move(file), context_.clock.Now(), position ? position->ToNote() : "");
}

void AppendOnlyLog::EndRewrite(const std::string& error) {
  if (error == SnapshotProducer::kCancelled) return history_.Cancel();
  history_.End(error.empty(), producer_.progress().most_held_bytes);
  rewrite_error_ = error;
  if (error.empty() && state_ == State::kAwaitingBase) {
    state_ = State::kOn;
    hold_.reset();
  }
  ReportProgress();
  if (!error.empty()) return LogWarning("{}. The AOF has not been rewritten.", error);
  LogNotice("Background AOF rewrite terminated with success");
  LogNotice("Background AOF rewrite finished successfully");
}

void AppendOnlyLog::FinishRewriteNow() {
  producer_.FinishNow();
  if (writer_ != nullptr) writer_->Settle();
}

std::string AppendOnlyLog::SyncNow() {
  if (state_ == State::kOn) {
    std::string error = SyncFrames();
    if (!writer_->status().lost) return error;
    RestartIfLost();
  }
  if (lacks_base()) FinishRewriteNow();
  if (lacks_base()) {
    StartRewrite();
    FinishRewriteNow();
    if (lacks_base()) return rewrite_error_;
  }
  return state_ == State::kOff ? "" : SyncFrames();
}

std::string AppendOnlyLog::SyncFrames() {
  context_.feed.Publish();
  // A primary's signs of life move the position and change no data.
  if (const auto position = producer_.position(); position && position != noted_position_) {
    Consume({}, context_.feed.offset());
  }
  return writer_->SyncNow();
}

void AppendOnlyLog::Rewrite(Call& call) {
  RefuseInReplay(call);
  if (rewriting()) Fail("ERR Background append only file rewriting already in progress");
  try {
    Claim();
  } catch (const OperatorError& error) {
    Fail(Concat({"ERR ", error.what()}));
  }
  rewrite_scheduled_ = producer_.busy() || call.origin != Origin::kClient;
  if (rewrite_scheduled_) return call.reply.Status("Background append only file rewriting scheduled");
  StartRewrite();
  call.reply.Status("Background append only file rewriting started");
}

void AppendOnlyLog::Describe(InfoWriter& info) const {
  const bool scheduled =
      rewrite_scheduled_ || (lacks_base() && writer_ != nullptr && (!rewriting() || state_ == State::kOff));
  info.Field("aof_enabled", settings_.appendonly);
  info.Field("aof_rewrite_in_progress", rewriting());
  info.Field("aof_rewrite_scheduled", scheduled);
  info.Field("aof_last_rewrite_time_sec", history_.last_seconds());
  info.Field("aof_current_rewrite_time_sec", history_.current_seconds());
  info.Field("aof_last_bgrewrite_status", history_.status());
  info.Counter("aof_rewrites", history_.count());
  info.Field("aof_rewrites_consecutive_failures", history_.failures_in_a_row());
  info.Field("aof_last_write_status", fault().empty() ? "ok" : "err");
  info.Field("aof_last_cow_size", history_.last_held_bytes());
  if (!settings_.appendonly || writer_ == nullptr) return;
  const AofStatus& status = writer_->status();
  info.Field("aof_current_size", status.size);
  info.Field("aof_base_size", status.size_after_rewrite);
  info.Field("aof_pending_rewrite", scheduled);
  info.Field("aof_buffer_length", writer_->backlog());
  info.Field("aof_pending_bio_fsync", status.syncing);
  info.Field("aof_delayed_fsync", status.delayed_syncs);
}

}  // namespace ketch
