#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/config/settings.h"
#include "ketch/keyspace/access_tracker.h"
#include "ketch/rdb/omissions.h"
#include "ketch/rdb/rdb_values.h"

namespace ketch {

using RdbAttributes = std::map<std::string, std::string, std::less<>>;

// Parses an RDB file of Redis or Valkey from bytes that come piece by piece. It holds none of them back, and works
// in proportion to the piece that it is given, however large the values are.
class RdbParser {
 public:
  // Where a record is in the file, and which database it is for.
  struct Place {
    uint64_t offset;
    uint64_t database;
  };

  // It may refuse a record by throwing Damage.
  class Consumer {
   public:
    virtual void ExpectKeys(Place place, size_t count) = 0;
    virtual void AddEntry(Place place, OwnedEntry entry, const KeyUsage& usage) = 0;
    virtual void AddLibrary(Place place, std::string_view source) = 0;

    // For a listing of the file. `end` is the offset after the record.
    virtual void NoteAttribute(uint64_t /*end*/, std::string_view /*name*/, std::string_view /*value*/) {}
    virtual void NoteSelection(uint64_t /*end*/, uint64_t /*database*/) {}

   protected:
    ~Consumer() = default;
  };

  // `size` bounds the file, and may be RdbInput::kUnknownSize.
  RdbParser(Consumer& consumer, const EncodingLimits& limits, uint64_t size,
            VersionCheck check = VersionCheck::kStrict);

  // Parses what it can of `bytes`, which begin at offset(), and returns how many it has used. Throws Damage.
  size_t Consume(std::string_view bytes);

  uint64_t offset() const { return offset_; }

  // How many bytes the next call needs, to get any further.
  size_t wanted() const { return wanted_end_ - offset_; }

  // The end has been read, and the checksum is right if the file has one.
  bool done() const { return state_ == State::kDone; }
  bool checksummed() const { return checksummed_; }

  rdb::Version version() const { return values_.version(); }
  const RdbAttributes& attributes() const { return attributes_; }

  // How many keys the databases that have begun say that they hold. Nothing verifies it.
  uint64_t keys_announced() const { return keys_announced_; }

  // What the consumer has not been given.
  const Omissions& omissions() const { return omissions_; }

 private:
  enum class State { kHeader, kRecord, kValue, kSkipping, kChecksum, kDone };

  void ReadHeader();
  void ReadRecord();
  bool ReadRecordOfDialect(rdb::Opcode opcode);
  void BeginValue(rdb::Type type);
  void ReadChecksum();
  void FinishValue();

  Consumer& consumer_;
  RdbInput in_;
  ValueReader values_;
  State state_ = State::kHeader;
  uint64_t offset_ = 0;
  uint64_t wanted_end_ = rdb::kHeaderSize;
  uint64_t crc_ = 0;
  uint64_t keys_announced_ = 0;
  bool checksummed_ = false;
  VersionCheck version_check_;
  RdbAttributes attributes_;
  Omissions omissions_;
  ReadPlan skipping_;

  Place place_ = {0, 0};
  Deadline deadline_;  // These two are for the next key.
  KeyUsage usage_;
};

}  // namespace ketch
