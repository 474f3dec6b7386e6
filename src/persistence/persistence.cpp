#include "ketch/persistence/persistence.h"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "ketch/base/log.h"
#include "ketch/persistence/data_loader.h"
#include "ketch/persistence/dump_commands.h"

namespace ketch {
namespace {

constexpr Milliseconds kTickPeriod(100);
constexpr Milliseconds kLoadSlice(5);

// Small data sets are in before the first client is, who then never meets -LOADING.
constexpr Milliseconds kFirstLoadSlice(50);

double Percent(uint64_t part, uint64_t whole) {
  return 100 * static_cast<double>(part) / static_cast<double>(std::max<uint64_t>(whole, 1));
}

uint64_t UsedMemoryOfWriter(const RdbParser* file) {
  if (file == nullptr) return 0;
  const auto found = file->attributes().find("used-mem");
  return found == file->attributes().end() ? 0 : ParseUnsigned(found->second).value_or(0);
}

void ThrowIfError(const std::string& error) {
  if (!error.empty()) throw OperatorError(error);
}

}  // namespace

Persistence::Persistence(Config& config, Dispatcher& dispatcher, Info& info, const Services& services)
    : Gate(Stage::kLoading),
      dispatcher_(dispatcher),
      context_{config.settings(),     dispatcher.clock(), dispatcher.keyspace(),
               dispatcher.commands(), dispatcher.feed(),  dispatcher.gates()},
      info_(info),
      settings_(config.settings()),
      disk_(services.disk),
      aof_thread_(services.start_worker("ketch-aof")),
      sync_thread_(services.start_worker("ketch-sync")),
      snapshot_thread_(services.start_worker("ketch-snapshot")),
      snapshots_(context_, dispatcher.blocked(), {services.loop, *snapshot_thread_}),
      saver_(context_, disk_, snapshots_, services.timers),
      aof_(context_, disk_, snapshots_, {services.loop, *aof_thread_, *sync_thread_}),
      tick_timer_(services.timers, [this] { Tick(); }),
      folder_(settings_.dir),
      load_timer_(services.timers, [this] { LoadSlice(kLoadSlice); }) {
  AddDumpCommands(dispatcher.commands());
  info.Add(InfoSection::kPersistence, [this](InfoWriter& out) { Describe(out); });
  config.OnChange({"dir"}, [this, &config] { MoveToFolder(config); });
  config.OnChange({"save", "dbfilename", "stop-writes-on-bgsave-error"}, [this] { saver_.FollowSettings(); });
  config.OnChange({"appendonly"}, [this] {
    if (settings_.appendonly) aof_.Claim();
    if (!loading()) tick_timer_.RunAfter({});
  });
}

Persistence::~Persistence() {
  context_.keyspace.set_on_flush_all(nullptr);
  context_.gates.Remove(*this);
}

void Persistence::Load() {
  if (settings_.appendonly) aof_.Claim();
  saver_.FollowSettings();
  const std::vector<DataFile> files = ChooseFiles();
  const bool from_dump = !files.empty() && files[0].path == settings_.dbfilename;
  loader_ = std::make_unique<DataLoader>(
      dispatcher_, disk_, files, RdbLoader::Options{.drop_expired = from_dump, .libraries = snapshots_.libraries()});
  load_began_ = context_.clock.Now();
  load_meter_.emplace(context_.clock);
  context_.gates.Add(*this);
  LoadSlice(kFirstLoadSlice);
}

std::vector<DataFile> Persistence::ChooseFiles() {
  const AofLocation location = aof_.location();
  if (settings_.appendonly) {
    const std::optional<AofManifest> manifest = location.ReadManifest(disk_);
    if (manifest && !location.IsHalfUpgraded(disk_, *manifest)) {
      replaying_aof_ = true;
      return FilesOfAof(location, *manifest);
    }
    if (disk_.Exists(location.name)) {
      LogNotice("Importing the single-file AOF '{}' into '{}'.", location.name, location.folder);
      importing_aof_ = true;
      return {{location.name, DataFile::Kind::kCommands}};
    }
  } else if (disk_.Exists(location.ManifestPath())) {
    LogWarning("The AOF in '{}' is not loaded, because 'appendonly' is no.", location.folder);
  }
  if (!disk_.Exists(settings_.dbfilename)) return {};
  return {{settings_.dbfilename, DataFile::Kind::kRdb}};
}

void Persistence::LoadSlice(Microseconds length) {
  const TimeSlice slice(context_.clock, length);
  if (loader_->Run(&slice)) return FinishLoading();
  load_timer_.RunAfter({});
  if (!load_meter_->Due()) return;
  const DataScanner& scanner = loader_->scanner();
  LogNotice("Loading: {}. {} keys so far.", load_meter_->Describe(scanner.bytes_read(), scanner.total_bytes()),
            context_.keyspace.KeyCount());
}

void Persistence::FinishLoading() {
  keys_loaded_ = loader_->keys_loaded();
  keys_expired_ = loader_->keys_expired();
  if (loader_->scanner().total_bytes() > 0) {
    if (loader_->rdb() != nullptr)
      LogNotice("Done loading RDB, keys loaded: {}, keys expired: {}.", keys_loaded_, keys_expired_);
    LogNotice("DB loaded from {}: {:.3f} seconds, {} keys",
              replaying_aof_ || importing_aof_ ? "append only file" : "disk",
              std::chrono::duration<double>(context_.clock.Now() - load_began_).count(), context_.keyspace.KeyCount());
  }
  const std::optional<ReplicationPosition> position = loader_->position();
  loader_.reset();
  if (on_loaded_) on_loaded_(position);
  if (settings_.appendonly) aof_.Open(replaying_aof_);
  if (settings_.appendonly && (importing_aof_ || replaying_aof_)) RetireSingleFileAof();
  saver_.NoteLoaded();
  context_.keyspace.set_on_flush_all([this] {
    // A rewrite is left to finish if the AOF has the flush anyway: its next base would make that impossible to undo.
    const bool logged = settings_.appendonly && aof_.synced_offset().has_value();
    saver_.NoteFlushAll(!(logged && aof_.rewriting()));
  });

  info_.ResetCounters();  // The statistics are of clients, and not of the replay.
  context_.gates.Remove(*this);
  tick_timer_.RunAfter(kTickPeriod);
}

// Left in place, it would be imported again as soon as the folder is moved away to restore a backup.
void Persistence::RetireSingleFileAof() {
  const AofLocation location = aof_.location();
  if (location.name == location.folder || location.name == settings_.dbfilename || !disk_.Exists(location.name)) return;
  const std::string new_name = UnusedPath(disk_, location.name + ".old");
  try {
    disk_.Publish(location.name, new_name);
    LogNotice("The AOF in '{}' has taken the place of '{}', which is now '{}'.", location.folder, location.name,
              new_name);
  } catch (const FileError& error) {
    LogWarning("{}. Delete '{}', or it will be loaded whenever '{}' is missing.", error.what(), location.name,
               location.folder);
  }
}

Gate::Verdict Persistence::Check(Client& client, const Request& request, Origin /*origin*/) {
  return EffectiveFlags(client, request).AllHave(kLoading) ? Pass() : Refuse(kLoadingError);
}

void Persistence::Tick() {
  tick_timer_.RunAfter(kTickPeriod);
  aof_.Tick();
  saver_.Tick();
}

std::shared_ptr<Persistence::Intake> Persistence::BeginIntake() {
  auto intake = std::make_shared<Intake>();
  if (!settings_.save.empty()) intake->copy.emplace(disk_, *snapshot_thread_, settings_.dbfilename);
  intake_ = intake;
  return intake;
}

// Paths are relative, so no helper thread may be at work on a file while the working directory changes. If this throws,
// it is called again with the old setting.
void Persistence::MoveToFolder(Config& config) {
  if (settings_.dir == folder_) return;
  if (loading() || !intake_.expired()) throw OperatorError("data is being loaded; try again when it is in");
  if (settings_.appendonly && context_.feed.inside_unit_with_changes()) {
    throw OperatorError("the AOF cannot move in the middle of a transaction's writes");
  }
  if (!disk_.Exists(settings_.dir)) throw OperatorError(std::strerror(ENOENT));
  former_folders_.insert(folder_);
  saver_.Release();
  aof_.Release();
  snapshot_thread_->Drain();
  const auto enter = [&](const std::string& folder) {
    const std::string full_name = disk_.EnterDirectory(folder);
    if (settings_.appendonly) {
      // A folder that this server has left holds only its own older data.
      if (!former_folders_.contains(full_name) && disk_.Exists(aof_.location().ManifestPath()))
        throw OperatorError(fmt::format("'{}' has an AOF already, which would be replaced", full_name));
      aof_.Claim();
    }
    folder_ = full_name;
    saver_.FollowSettings();
    tick_timer_.RunAfter({});
  };
  try {
    enter(settings_.dir);
  } catch (const OperatorError&) {
    enter(folder_);
    throw;
  }
  config.Record(&Settings::dir, folder_);
  LogNotice("The data files are now kept in '{}'.", folder_);
}

void Persistence::ReplaceData(Keyspace& data, RdbCopy* copy) {
  aof_.Restart();
  if (saver_.saving()) snapshots_.Cancel();  // It would put the old data over the new.
  Keyspace& keyspace = context_.keyspace;
  keyspace.CountChanges(keyspace.KeyCount() + data.KeyCount());
  keys_loaded_ = data.KeyCount();
  keys_expired_ = 0;
  keyspace.TakeDataOf(data);
  saver_.NoteReplaced(copy);
  tick_timer_.RunAfter({});
}

bool Persistence::PrepareToStop(std::optional<bool> save) {
  if (loading()) return true;  // The files hold more than the memory does.
  if (const std::string error = aof_.SyncNow(); !error.empty()) {
    LogWarning("{}. The AOF lacks the latest writes.", error);
    if (!aof_.synced_offset()) return false;
  }
  if (!save.value_or(!settings_.save.empty())) return true;
  LogNotice("Saving the final RDB snapshot before exiting.");
  snapshots_.Cancel();
  return saver_.SaveNow().empty();
}

void Persistence::ReloadRdb(bool save_first) {
  if (save_first) ThrowIfError(saver_.SaveNow());
  Reload({{settings_.dbfilename, DataFile::Kind::kRdb}});
  if (save_first) return;
  aof_.Restart();
  tick_timer_.RunAfter({});
}

void Persistence::ReloadAof() {
  snapshots_.FinishNow();
  ThrowIfError(aof_.SyncNow());
  const std::optional<AofManifest> manifest = aof_.location().ReadManifest(disk_);
  if (!manifest) throw OperatorError("There is no AOF to load");
  Reload(FilesOfAof(aof_.location(), *manifest));
}

void Persistence::Reload(const std::vector<DataFile>& files) {
  snapshots_.FinishNow();
  Keyspace& keyspace = context_.keyspace;
  const std::unique_ptr<Keyspace> old_data = keyspace.CreateSibling();
  old_data->TakeDataOf(keyspace);
  try {
    DataLoader loader(dispatcher_, disk_, files, {.libraries = snapshots_.libraries()});
    loader.Run();
    keys_loaded_ = loader.keys_loaded();
    keys_expired_ = loader.keys_expired();
  } catch (const OperatorError&) {
    keyspace.TakeDataOf(*old_data);
    throw;
  }
}

void Persistence::Describe(InfoWriter& info) const {
  const SnapshotProducer::Progress progress = snapshots_.busy() ? snapshots_.progress() : SnapshotProducer::Progress();
  info.Field("loading", loading());
  info.Field("async_loading", !intake_.expired());
  info.Field("current_cow_peak", progress.most_held_bytes);
  info.Field("current_cow_size", progress.held_bytes);
  info.Field("current_cow_size_age", 0);
  info.Field("current_fork_perc", fmt::format("{:.2f}", Percent(progress.keys_saved, progress.keys_total)));
  info.Field("current_save_keys_processed", progress.keys_saved);
  info.Field("current_save_keys_total", progress.keys_total);
  saver_.Describe(info);
  info.Field("rdb_last_load_keys_expired", keys_expired_);
  info.Field("rdb_last_load_keys_loaded", keys_loaded_);
  aof_.Describe(info);
  info.Field("module_fork_in_progress", false);
  info.Field("module_fork_last_cow_size", 0);
  if (loading()) DescribeLoading(info);
}

void Persistence::DescribeLoading(InfoWriter& info) const {
  const uint64_t total = loader_->scanner().total_bytes();
  const uint64_t loaded = loader_->scanner().bytes_read();
  const double seconds = std::chrono::duration<double>(context_.clock.Now() - load_began_).count();
  info.Field("loading_start_time", UnixSeconds(load_began_));
  info.Field("loading_total_bytes", total);
  info.Field("loading_rdb_used_mem", UsedMemoryOfWriter(loader_->rdb()));
  info.Field("loading_loaded_bytes", loaded);
  info.Field("loading_loaded_perc", fmt::format("{:.2f}", Percent(loaded, total)));
  info.Field("loading_eta_seconds", fmt::format("{:.0f}", seconds * Percent(total - loaded, loaded) / 100));
}

}  // namespace ketch
