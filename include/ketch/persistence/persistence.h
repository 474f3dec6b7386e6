#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "ketch/base/progress.h"
#include "ketch/base/timers.h"
#include "ketch/config/config.h"
#include "ketch/persistence/append_only_log.h"
#include "ketch/persistence/rdb_saver.h"

namespace ketch {

inline constexpr std::string_view kLoadingError = "LOADING Redis is loading the dataset in memory";

class DataLoader;
struct DataFile;

// All that keeps the data on disk, with its commands, settings and INFO fields. It decides what to load at the start
// and what to save at the end.
class Persistence final : private Gate {
 public:
  struct Services {
    FileSystem& disk;
    Executor& loop;
    Timers& timers;
    std::function<std::unique_ptr<Worker>(std::string)> start_worker;
  };

  Persistence(Config& config, Dispatcher& dispatcher, Info& info, const Services& services);
  ~Persistence();

  // Loads the data, once all commands are in the table. What takes more than a moment goes on in slices on the loop,
  // while clients get -LOADING. This call or one of those slices throws OperatorError if the files cannot be used.
  void Load();
  bool loading() const { return loader_ != nullptr; }

  // `callback` runs when the data is in, before anything can change it.
  using OnLoaded = std::function<void(const std::optional<ReplicationPosition>&)>;
  void set_on_loaded(OnLoaded callback) { on_loaded_ = std::move(callback); }

  // It lives while a full sync is being loaded beside the data.
  struct Intake {
    std::optional<RdbCopy> copy;  // Where its bytes are written as they come, if there are save points.
  };
  std::shared_ptr<Intake> BeginIntake();

  // Drops all data in favour of `data`, which a full sync has filled, and makes `copy` the RDB file. The AOF keeps the
  // old data until it has been rewritten. It must not come in the middle of a command.
  void ReplaceData(Keyspace& data, RdbCopy* copy = nullptr);

  // See RdbSaver::FinishFlush.
  void FinishFlush() { saver_.FinishFlush(); }

  // Syncs the AOF, and saves if `save` says so, or by default if there are save points. Returns false if stopping now
  // would lose data.
  bool PrepareToStop(std::optional<bool> save);

  // For DEBUG. They block, throw OperatorError, and then leave the data as it was.
  void ReloadRdb(bool save_first);
  void ReloadAof();

  SnapshotProducer& snapshots() { return snapshots_; }
  AppendOnlyLog& aof() { return aof_; }

  void PauseSavePoints(bool paused) { saver_.set_points_paused(paused); }

 private:
  Verdict Check(Client& client, const Request& request, Origin origin) override;

  std::vector<DataFile> ChooseFiles();
  void MoveToFolder(Config& config);
  void LoadSlice(Microseconds length);
  void FinishLoading();
  void RetireSingleFileAof();
  void Reload(const std::vector<DataFile>& files);
  void Tick();
  void Describe(InfoWriter& info) const;
  void DescribeLoading(InfoWriter& info) const;

  Dispatcher& dispatcher_;  // To replay a log.
  const PersistenceContext context_;
  Info& info_;
  const Settings& settings_;
  FileSystem& disk_;
  std::unique_ptr<Worker> aof_thread_;
  std::unique_ptr<Worker> sync_thread_;
  std::unique_ptr<Worker> snapshot_thread_;

  SnapshotProducer snapshots_;
  RdbSaver saver_;
  AppendOnlyLog aof_;
  Timer tick_timer_;

  std::unique_ptr<DataLoader> loader_;
  std::weak_ptr<Intake> intake_;
  std::set<std::string> former_folders_;
  std::string folder_;  // The working directory, by the name that `dir` had when it was entered.
  OnLoaded on_loaded_;
  Timer load_timer_;
  bool replaying_aof_ = false;
  bool importing_aof_ = false;
  Time load_began_;
  std::optional<ProgressMeter> load_meter_;
  uint64_t keys_loaded_ = 0;
  uint64_t keys_expired_ = 0;
};

}  // namespace ketch
