#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/keyspace/keyspace.h"
#include "ketch/rdb/function_libraries.h"
#include "ketch/rdb/rdb_parser.h"
#include "ketch/rdb/replication_position.h"

namespace ketch {

// Fills an empty keyspace from RDB bytes that come piece by piece, from a file or a socket. It announces no change.
// After damage the keyspace holds a part of the data, so to keep old data until then, load into another keyspace and
// use Keyspace::TakeDataOf.
class RdbLoader final : private RdbParser::Consumer {
 public:
  struct Options {
    uint64_t size = RdbInput::kUnknownSize;

    // Only for data that no later commands build on, which rules out an AOF's base and a replica's full sync.
    bool drop_expired = false;

    // Replaced once all the rest has proved sound. If null, a file that holds functions is refused.
    FunctionLibraries* libraries = nullptr;

    // Otherwise keys that Ketch cannot hold throw Unsupported, once the end has been reached and all are counted.
    bool drop_unsupported = false;
    VersionCheck version_check = VersionCheck::kStrict;

    // The same, with the last two as the settings say.
    Options Under(const Settings& settings) const;
  };

  RdbLoader(Keyspace& keyspace, Options options);

  // As RdbParser::Consume.
  size_t Consume(std::string_view bytes);

  const RdbParser& parser() const { return parser_; }
  std::optional<ReplicationPosition> position() const {
    return ReplicationPosition::FromAttributes(parser_.attributes());
  }
  uint64_t keys_loaded() const { return keys_loaded_; }
  uint64_t keys_expired() const { return keys_expired_; }

 private:
  struct Waiting {
    RdbParser::Place place;
    Key key;
    OwnedEntry entry;
    KeyUsage usage;
  };

  void ExpectKeys(RdbParser::Place place, size_t count) override;
  void AddEntry(RdbParser::Place place, OwnedEntry entry, const KeyUsage& usage) override;
  void AddLibrary(RdbParser::Place place, std::string_view source) override;

  Database& DatabaseAt(RdbParser::Place place) const;
  void InsertBatch();
  void InstallLibraries();

  Keyspace& keyspace_;
  Options options_;
  RdbParser parser_;
  std::vector<Waiting> batch_;
  std::vector<std::string> sources_;
  uint64_t first_library_offset_ = 0;
  uint64_t keys_loaded_ = 0;
  uint64_t keys_expired_ = 0;
};

}  // namespace ketch
