#include "support/fake_file_system.h"

#include <algorithm>
#include <cerrno>
#include <utility>

namespace ketch {

struct FakeFileSystem::Node {
  std::string Synced() const {
    std::string synced = on_disk;
    synced.resize(cached.size());
    for (const auto& [begin, end] : unsaved) {
      if (begin < cached.size()) cached.copy(&synced[begin], end - begin, begin);
    }
    return synced;
  }

  std::string Surviving(Random* luck) const {
    if (luck == nullptr) return on_disk;
    std::string surviving = Synced();
    if (!surviving.starts_with(on_disk)) return luck->Below(2) == 0 ? on_disk : surviving;
    const size_t size = surviving.size();
    surviving.resize(on_disk.size() + luck->Below(size - on_disk.size() + 1));
    if (surviving.size() + 2 <= size && luck->Below(2) == 0) surviving.resize(size);
    return surviving;
  }

  bool LeavesGap(std::string_view surviving) const {
    const size_t end = surviving.find_last_not_of('\0') + 1;
    for (size_t at = on_disk.size(); at < end; ++at) {
      if (surviving[at] != cached[at]) return true;
    }
    return false;
  }

  bool directory = false;
  std::string cached;
  std::string on_disk;
  std::vector<std::pair<size_t, size_t>> unsaved;
};

class FakeFileSystem::OpenFile final : public File {
 public:
  OpenFile(FakeFileSystem& disk, const std::string& path) : File(path), disk_(disk), node_(disk.Find(path)) {}

  uint64_t Size() const override { return node_->cached.size(); }

  size_t Read(uint64_t offset, std::span<char> out) const override {
    return offset >= Size() ? 0 : node_->cached.copy(out.data(), out.size(), offset);
  }

  void Truncate(uint64_t size) override {
    disk_.Perform(Operation::kTruncate, path(), [&] { node_->cached.resize(size); });
  }

  void Sync() override {
    std::string synced = node_->Synced();
    node_->unsaved.clear();
    disk_.Perform(Operation::kSync, path(), [&] { node_->on_disk = std::move(synced); });
  }

 private:
  size_t WriteSome(uint64_t offset, std::span<const std::string_view> parts) override {
    std::string bytes;
    for (const std::string_view part : parts) bytes += part;
    bytes.resize(std::min({bytes.size(), disk_.longest_write, disk_.free_space}));
    if (bytes.empty()) throw FileError("write to", path(), ENOSPC);
    disk_.Perform(Operation::kWrite, path(), [&] {
      node_->cached.resize(std::max(Size(), offset));
      node_->cached.replace(offset, bytes.size(), bytes);
      node_->unsaved.emplace_back(offset, offset + bytes.size());
      disk_.free_space -= bytes.size();
    });
    return bytes.size();
  }

  FakeFileSystem& disk_;
  std::shared_ptr<Node> node_;
};

void FakeFileSystem::FailEvery(Operation operation, int error_number) {
  fault = [=](Operation attempted) { return attempted == operation ? error_number : 0; };
}

FakeFileSystem FakeFileSystem::AfterKill() const {
  FakeFileSystem after;
  std::map<Node*, std::shared_ptr<Node>> copies;
  const auto copy = [&](const Names& from, Names& to) {
    for (const auto& [path, node] : from) {
      to[path] = copies.try_emplace(node.get(), std::make_shared<Node>(*node)).first->second;
    }
  };
  copy(names_, after.names_);
  copy(synced_names_, after.synced_names_);
  return after;
}

FakeFileSystem FakeFileSystem::AfterPowerCut(Random* luck) const {
  Names surviving = synced_names_;
  if (luck != nullptr) {
    std::erase_if(surviving, [&](const auto& name) { return !names_.contains(name.first) && luck->Below(2) == 0; });
    for (const auto& [path, node] : names_) {
      if (luck->Below(2) == 0) surviving[path] = node;
    }
  }
  FakeFileSystem after;
  for (const auto& [path, node] : surviving) {
    if (!after.Exists(DirectoryOf(path))) continue;
    const std::string contents = node->Surviving(luck);
    if (node->LeavesGap(contents)) after.gapped_.insert(path);
    after.names_[path] = std::make_shared<Node>(Node{node->directory, contents, contents, {}});
  }
  after.synced_names_ = after.names_;
  return after;
}

void FakeFileSystem::EvictCache() {
  for (const auto& [path, node] : names_) node->cached = node->Synced();
}

void FakeFileSystem::Put(const std::string& path, std::string contents) {
  synced_names_[path] = names_[path] = std::make_shared<Node>(Node{false, contents, std::move(contents), {}});
  for (std::string above = DirectoryOf(path); !Exists(above); above = DirectoryOf(above)) {
    synced_names_[above] = names_[above] = std::make_shared<Node>(Node{true, {}, {}, {}});
  }
}

std::map<std::string, std::string> FakeFileSystem::Files() const {
  std::map<std::string, std::string> files;
  for (const auto& [path, node] : names_) {
    if (!node->directory) files[path] = node->cached;
  }
  return files;
}

std::unique_ptr<File> FakeFileSystem::Open(const std::string& path, OpenMode mode) {
  if (mode == OpenMode::kReplace) Create(path, false);
  return std::make_unique<OpenFile>(*this, path);
}

void FakeFileSystem::Rename(const std::string& from, const std::string& to) {
  Perform(Operation::kRename, to, [&] {
    names_.insert_or_assign(to, Find(from));
    names_.erase(from);
  });
}

void FakeFileSystem::Remove(const std::string& path) {
  Perform(Operation::kRemove, path, [&] { names_.erase(path); });
}

void FakeFileSystem::CreateDirectory(const std::string& path) {
  if (!Exists(path)) Create(path, true);
}

void FakeFileSystem::SyncDirectory(const std::string& path) {
  Perform(Operation::kSyncDirectory, path, [&] {
    const auto inside = [&](const auto& name) { return DirectoryOf(name.first) == path; };
    std::erase_if(synced_names_, inside);
    std::copy_if(names_.begin(), names_.end(), std::inserter(synced_names_, synced_names_.end()), inside);
  });
}

std::unique_ptr<FileLock> FakeFileSystem::TryLock(const std::string& path) {
  struct Lock final : FileLock {
    Lock(std::set<std::string>& locks, std::string path) : locks(locks), path(std::move(path)) {}
    ~Lock() override { locks.erase(path); }
    std::set<std::string>& locks;
    std::string path;
  };
  if (!locks_.insert(path).second) return nullptr;
  return std::make_unique<Lock>(locks_, path);
}

std::string FakeFileSystem::EnterDirectory(const std::string& path) {
  if (path != ".") throw FileError("enter", path, ENOENT);
  return path;
}

void FakeFileSystem::Perform(Operation operation, const std::string& path, const std::function<void()>& change) {
  const int error_number = fault ? fault(operation) : 0;
  if (error_number == 0) change();
  if (after_each_operation) after_each_operation();
  if (error_number != 0) throw FileError("change", path, error_number);
}

const std::shared_ptr<FakeFileSystem::Node>& FakeFileSystem::Find(const std::string& path) const {
  const auto found = names_.find(path);
  if (found == names_.end()) throw FileError("open", path, ENOENT);
  return found->second;
}

void FakeFileSystem::Create(const std::string& path, bool directory) {
  if (!Exists(DirectoryOf(path))) throw FileError("create", path, ENOENT);
  Perform(Operation::kCreate, path, [&] {
    Node& node = *names_.try_emplace(path, std::make_shared<Node>()).first->second;
    node.directory = directory;
    node.cached.clear();
  });
}

}  // namespace ketch
