#include "ketch/aof/aof_writer.h"

#include <atomic>
#include <mutex>
#include <optional>
#include <utility>

#include "ketch/aof/aof_file.h"
#include "ketch/base/function_ref.h"
#include "ketch/base/log.h"

namespace ketch {
namespace {

constexpr Seconds kSyncInterval(1);
constexpr std::string_view kFilesAreGone = "Files of the AOF have been removed";
constexpr size_t kSpareBuffers = 4;
constexpr size_t kLargestSpareBuffer = size_t{1} << 20;

std::string ErrorOf(FunctionRef<void()> attempt) {
  try {
    attempt();
    return {};
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

}  // namespace

// What the helper has to tell the loop.
struct AofWriter::Report {
  AofStatus status;
  std::vector<AofFrame> spent_frames;
  std::vector<Task> callbacks;
};

// The half that runs on the writer thread.
class AofWriter::Helper : public std::enable_shared_from_this<Helper> {
 public:
  Helper(AofWriter& owner, FileSystem& disk, std::unique_ptr<AofFolder> folder)
      : owner_(owner), threads_(owner.threads_), disk_(disk), folder_(std::move(folder)) {}

  // Only these three are for the loop.
  std::atomic<AppendFsync> policy = AppendFsync::kEverySecond;

  void Post(void (Helper::*step)(), Done done) {
    threads_.writer.Post([this, step, done = std::move(done)] {
      Publish([done, error = ErrorOf([&] { (this->*step)(); })] { done(error); });
    });
  }

  std::optional<Report> TakeReport() {
    const std::lock_guard lock(mutex_);
    return std::exchange(report_, std::nullopt);
  }

  void Add(AofFrame frame, uint64_t offset) {
    // The flush queues up behind the frames that are already posted, so that one sync serves them all.
    if (frames_.empty()) threads_.writer.Post([this] { FlushAndPublish(); });
    frames_.push_back(std::move(frame));
    last_offset_ = offset;
  }

  void Tick() {
    if (NoticeLoss()) return Publish();
    if (!status_.error.empty()) return FlushAndPublish();
    if (policy == AppendFsync::kNo || !file_ || file_->synced()) return;
    if (policy == AppendFsync::kAlways) return FlushAndPublish();  // An earlier policy has left this.
    const SteadyTime now = owner_.clock_.SteadyNow();
    if (now < next_sync_) return;
    next_sync_ = now + kSyncInterval;
    if (background_sync_) {
      ++status_.delayed_syncs;
    } else {
      StartBackgroundSync();
    }
    Publish();
  }

  void Resume() {
    file_.emplace(folder_->OpenLastIncrement());
    listed_ = true;
    status_.size_after_rewrite = folder_->TotalSize();
    closed_files_size_ = status_.size_after_rewrite - file_->size();
    RemoveObsoleteFiles();
  }

  void BeginIncrement() {
    // Were the new file to reach the disk before the end of the old one, a power cut would leave a gap.
    increment_error_ = ErrorOf([this] {
      SyncAll();
      AofFile next(folder_->AddIncrement(listed_));
      if (listed_) closed_files_size_ += file_->size();
      file_ = std::move(next);
      status_.synced_offset = last_offset_;
    });
    RemoveObsoleteFiles();
    Publish();
  }

  void CommitBase() {
    if (!increment_error_.empty()) throw OperatorError(increment_error_);
    folder_->CommitBase(file_.has_value());
    listed_ = file_.has_value();
    if (NoticeLoss()) throw OperatorError(std::string(kFilesAreGone));
    closed_files_size_ = status_.size_after_rewrite = folder_->BaseSize();
    RemoveObsoleteFiles();
  }

  void SyncAll() {
    Flush(true);
    if (NoticeLoss()) throw OperatorError(std::string(kFilesAreGone));
    if (!status_.error.empty()) throw OperatorError(status_.error);
  }

  void Stop() {
    Flush(true);
    const std::string error = std::exchange(status_.error, {});
    file_.reset();
    increment_error_.clear();
    listed_ = status_.lost = false;
    Flush(false);
    if (!error.empty()) throw OperatorError(error);
  }

 private:
  struct BackgroundSync {
    uint64_t size = 0;
    uint64_t offset = 0;
    std::string error;
  };

  void FlushAndPublish() {
    Flush(policy == AppendFsync::kAlways);
    Publish();
  }

  void Flush(bool sync) {
    if (file_) {
      // The kernel reports a failure to just one of two syncs that overlap.
      if (sync && background_sync_) {
        threads_.syncer.Drain();
        FinishBackgroundSync();
      }
      NoteError(ErrorOf([&] { file_->Append(frames_, sync); }));
      if (!status_.error.empty()) return;
      if (sync) NoticeLoss();  // Beside a sync, looking costs nothing.
      if (!status_.lost && file_->synced()) status_.synced_offset = last_offset_;
    }
    if (!status_.lost) status_.written_offset = last_offset_;
    std::move(frames_.begin(), frames_.end(), std::back_inserter(spent_frames_));
    frames_.clear();
  }

  // Writes to an open file go on succeeding after it has been removed or replaced.
  bool NoticeLoss() {
    status_.lost = status_.lost || (listed_ && !folder_->IsIntact(file_->size()));
    return status_.lost;
  }

  void StartBackgroundSync() {
    background_sync_ = std::make_shared<BackgroundSync>(BackgroundSync{file_->size(), status_.written_offset});
    threads_.syncer.Post([this, sync = background_sync_, file = file_->file()] {
      sync->error = ErrorOf([&] { file->Sync(); });
      threads_.writer.Post([this, sync] {
        if (sync != background_sync_) return;
        FinishBackgroundSync();
        Publish();
      });
    });
  }

  void FinishBackgroundSync() {
    const auto sync = std::exchange(background_sync_, nullptr);
    if (sync->error.empty()) {
      file_->NoteSynced(sync->size);
      if (!status_.lost) status_.synced_offset = sync->offset;
    } else {
      file_->NoteFailedSync();
      NoteError(sync->error);
    }
  }

  void NoteError(std::string error) {
    if (error == status_.error) return;
    if (error.empty()) {
      LogWarning("The AOF can be written again, and writes are accepted.");
    } else {
      LogWarning("{}. Writes are refused until the AOF can be written again.", error);
    }
    status_.error = std::move(error);
  }

  void RemoveObsoleteFiles() {
    for (const std::string& path : folder_->TakeObsoletePaths()) {
      threads_.syncer.Post([&disk = disk_, path] {
        const std::string error = ErrorOf([&] { disk.Remove(path); });
        if (!error.empty()) LogWarning("{}. The AOF no longer needs that file.", error);
      });
    }
  }

  void Publish(Task callback = nullptr) {
    status_.size = closed_files_size_ + (listed_ ? file_->size() : 0);
    status_.syncing = background_sync_ != nullptr;
    std::unique_lock lock(mutex_);
    const bool loop_knows = report_.has_value();
    Report& report = loop_knows ? *report_ : report_.emplace();
    report.status = status_;
    std::move(spent_frames_.begin(), spent_frames_.end(), std::back_inserter(report.spent_frames));
    if (callback) report.callbacks.push_back(std::move(callback));
    lock.unlock();
    spent_frames_.clear();
    if (loop_knows) return;
    threads_.loop.Post([weak = weak_from_this()] {
      if (const auto helper = weak.lock()) helper->owner_.Receive();
    });
  }

  AofWriter& owner_;
  Threads threads_;
  FileSystem& disk_;
  std::unique_ptr<AofFolder> folder_;

  std::optional<AofFile> file_;
  bool listed_ = false;  // The manifest names file_.
  uint64_t closed_files_size_ = 0;
  std::string increment_error_;
  std::vector<AofFrame> frames_;
  std::vector<AofFrame> spent_frames_;
  uint64_t last_offset_ = 0;
  std::shared_ptr<BackgroundSync> background_sync_;
  SteadyTime next_sync_;
  AofStatus status_;

  std::mutex mutex_;
  std::optional<Report> report_;
};

AofWriter::AofWriter(FileSystem& disk, std::unique_ptr<AofFolder> folder, Threads threads, const Clock& clock,
                     std::function<void()> on_status)
    : threads_(threads),
      clock_(clock),
      on_status_(std::move(on_status)),
      helper_(std::make_shared<Helper>(*this, disk, std::move(folder))) {}

AofWriter::~AofWriter() {
  threads_.writer.Drain();
  threads_.syncer.Drain();
  threads_.writer.Drain();
}

void AofWriter::set_policy(AppendFsync policy) { helper_->policy = policy; }

void AofWriter::Append(std::string_view commands, uint64_t offset, std::string_view note) {
  backlog_ += note.size() + commands.size();
  auto frame = std::make_shared<AofFrame>(AofFrame{{}, clock_.Now()});
  if (!spare_buffers_.empty()) {
    frame->commands = std::move(spare_buffers_.back());
    spare_buffers_.pop_back();
    memory_ -= frame->commands.capacity();
  }
  frame->commands.Append(note);
  frame->commands.Append(commands);
  memory_ += frame->commands.capacity();
  threads_.writer.Post([&helper = *helper_, frame, offset] { helper.Add(std::move(*frame), offset); });
}

void AofWriter::Resume(Done done) { helper_->Post(&Helper::Resume, std::move(done)); }
void AofWriter::BeginIncrement() {
  threads_.writer.Post([&helper = *helper_] { helper.BeginIncrement(); });
}

void AofWriter::CommitBase(Done done) { helper_->Post(&Helper::CommitBase, std::move(done)); }

void AofWriter::Stop() {
  helper_->Post(&Helper::Stop, [](const std::string& error) {
    if (!error.empty()) LogWarning("{}. The AOF is closed without its last writes.", error);
  });
}

void AofWriter::Tick() {
  threads_.writer.Post([&helper = *helper_] { helper.Tick(); });
}

std::string AofWriter::SyncNow() {
  std::string result;
  helper_->Post(&Helper::SyncAll, [&](const std::string& error) { result = error; });
  Settle();
  return result;
}

void AofWriter::Settle() {
  threads_.writer.Drain();
  Receive();
}

void AofWriter::Receive() {
  std::optional<Report> report = helper_->TakeReport();
  if (!report) return;
  status_ = std::move(report->status);
  for (AofFrame& frame : report->spent_frames) {
    backlog_ -= frame.commands.size();
    frame.commands.Clear();
    if (spare_buffers_.size() < kSpareBuffers && frame.commands.capacity() <= kLargestSpareBuffer) {
      spare_buffers_.push_back(std::move(frame.commands));
    } else {
      memory_ -= std::exchange(frame.commands, {}).capacity();
    }
  }
  on_status_();
  for (const Task& callback : report->callbacks) callback();
}

}  // namespace ketch
