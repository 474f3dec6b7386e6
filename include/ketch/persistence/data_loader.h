#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ketch/dispatch/dispatcher.h"
#include "ketch/persistence/data_scanner.h"
#include "ketch/persistence/rdb_loader.h"

namespace ketch {

// Loads data files into the dispatcher's empty keyspace. Commands take the same path as a client's. While it lives,
// nothing expires and nothing reaches the change feed.
class DataLoader final : private DataScanner::Handler {
 public:
  DataLoader(Dispatcher& dispatcher, FileSystem& disk, const std::vector<DataFile>& files, RdbLoader::Options options);
  ~DataLoader();

  // Loads until the slice is over, or else to the end, and returns whether that is reached. Only then does it change a
  // file, to cut off a torn tail. Throws OperatorError.
  bool Run(const TimeSlice* slice = nullptr);

  const DataScanner& scanner() const { return scanner_; }
  uint64_t keys_loaded() const { return rdb_ ? rdb_->keys_loaded() : 0; }
  uint64_t keys_expired() const { return rdb_ ? rdb_->keys_expired() : 0; }

  // Where the data stands in a replication stream, if the last thing loaded says so.
  std::optional<ReplicationPosition> position() const;

 private:
  const RdbParser& BeginRdb(uint64_t size) override;
  size_t ConsumeRdb(std::string_view bytes) override;
  void OnRecord(const AofRecord& record) override;

  void CutOff(const DataScanner::TornTail& tail);

  Dispatcher& dispatcher_;
  FileSystem& disk_;
  RdbLoader::Options options_;
  DataScanner scanner_;
  std::optional<RdbLoader> rdb_;
  Client client_;
  size_t client_file_ = 0;
  uint64_t unchecked_bytes_ = 0;
  std::optional<std::string> last_note_;  // Of the last record, if there has been one.
  ExpiryMode expiry_mode_;
};

}  // namespace ketch
