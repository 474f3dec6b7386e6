#include "ketch/rdb/byte_sink.h"

#include <utility>

#include "ketch/base/log.h"

namespace ketch {

FileSink::FileSink(FileSystem& disk, std::string draft_path, std::string final_path)
    : disk_(disk), draft_path_(std::move(draft_path)), final_path_(std::move(final_path)) {}

FileSink::~FileSink() {
  try {
    if (draft_ != nullptr) disk_.Remove(draft_path_);
  } catch (const FileError& error) {
    LogWarning("{}. That file is unfinished, and can be deleted.", error.what());
  }
}

void FileSink::Write(std::string_view bytes) {
  // A gigabyte that went to the disk all at the end would hold up the AOF's syncs for seconds.
  constexpr uint64_t kSyncStep = uint64_t{8} << 20;
  if (draft_ == nullptr) draft_ = disk_.Open(draft_path_, OpenMode::kReplace);
  draft_->Write(size_, {bytes});
  size_ += bytes.size();
  if (size_ - sync_started_size_ >= kSyncStep) {
    draft_->StartSync(sync_started_size_, size_ - sync_started_size_);
    sync_started_size_ = size_;
  }
}

void FileSink::Finish() {
  Write({});
  draft_->Sync();
  if (!final_path_.empty()) disk_.Publish(draft_path_, final_path_);
  draft_.reset();
}

}  // namespace ketch
