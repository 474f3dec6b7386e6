#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_set>
#include <vector>

#include "ketch/dispatch/dispatcher.h"
#include "ketch/persistence/data_scanner.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/rdb_loader.h"

namespace ketch {

struct ReplayError;

// A command in a frame fails, although it succeeded when it was logged. The load could go on without it.
class FailedCommand final : public Damage {
 public:
  using Damage::Damage;
};

// Loads data files into the dispatcher's empty keyspace. Commands take the same path as a client's. While it lives,
// nothing expires and nothing reaches the change feed.
//
// A command that fails is passed over if Redis logged it, which does not promise that its logs replay exactly, or if
// the log says that it is inexact. In any other frame it means that the data is not what it was, and ends the load.
class DataLoader final : private DataScanner::Handler {
 public:
  DataLoader(Dispatcher& dispatcher, FileSystem& disk, const std::vector<DataFile>& files, RdbLoader::Options options);
  ~DataLoader();

  // Loads until the slice is over, or else to the end, and returns whether that is reached. Only then does it change a
  // file, to cut off a torn tail. Throws OperatorError.
  bool Run(const TimeSlice* slice = nullptr);

  // For a trial, which changes no file: loads a little more. Requires !scanner().done(). Throws Damage.
  void Step() { scanner_.Step(); }

  const DataScanner& scanner() const { return scanner_; }
  uint64_t keys_loaded() const { return rdb_ ? rdb_->keys_loaded() : 0; }
  uint64_t keys_expired() const { return rdb_ ? rdb_->keys_expired() : 0; }

  const RdbParser* rdb() const { return rdb_ ? &rdb_->parser() : nullptr; }

  uint64_t commands_passed_over() const { return commands_passed_over_; }

  // Where the data stands in a replication stream, if the last thing loaded says so.
  std::optional<ReplicationPosition> position() const;

 private:
  const RdbParser& BeginRdb(uint64_t size) override;
  size_t ConsumeRdb(std::string_view bytes) override;
  void OnRecord(const AofRecord& record) override;
  void OnFileEnd() override;

  void JudgeErrors(const AofRecord& record);
  bool Omit(const ReplayError& failure, uint64_t offset);
  void CutOff(const DataScanner::TornTail& tail);

  Dispatcher& dispatcher_;
  FileSystem& disk_;
  RdbLoader::Options options_;
  DataScanner scanner_;
  std::optional<RdbLoader> rdb_;
  Client client_;
  size_t client_file_ = 0;
  uint64_t unchecked_bytes_ = 0;
  bool inexact_ = false;
  uint64_t commands_passed_over_ = 0;
  Omissions omissions_;
  std::unordered_set<std::string> omitted_keys_;
  std::optional<std::string> last_note_;  // Of the last record, if there has been one.
  ExpiryMode expiry_mode_;
};

}  // namespace ketch
