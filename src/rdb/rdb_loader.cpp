#include "ketch/rdb/rdb_loader.h"

#include <utility>

#include <fmt/core.h>

#include "ketch/keyspace/key_writer.h"
#include "ketch/rdb/damage.h"

namespace ketch {

RdbLoader::Options RdbLoader::Options::Under(const Settings& settings) const {
  Options options = *this;
  options.drop_unsupported = settings.drop_unsupported_keys;
  options.version_check = settings.rdb_version_check;
  return options;
}

RdbLoader::RdbLoader(Keyspace& keyspace, Options options)
    : keyspace_(keyspace), options_(options), parser_(*this, keyspace.limits(), options.size, options.version_check) {}

size_t RdbLoader::Consume(std::string_view bytes) {
  if (parser_.done()) return 0;
  const size_t used = parser_.Consume(bytes);
  InsertBatch();
  if (!parser_.done()) return used;
  const Omissions& omissions = parser_.omissions();
  if (omissions.has_keys() && !options_.drop_unsupported) throw omissions.Refusal();
  InstallLibraries();
  omissions.Warn();
  return used;
}

Database& RdbLoader::DatabaseAt(RdbParser::Place place) const {
  if (place.database >= keyspace_.databases().size()) {
    throw Damage(place.offset, fmt::format("a key is in database {}, and the setting 'databases' allows only {}",
                                           place.database, keyspace_.databases().size()));
  }
  return keyspace_.database(place.database);
}

void RdbLoader::ExpectKeys(RdbParser::Place place, size_t count) { DatabaseAt(place).Reserve(count); }

void RdbLoader::AddEntry(RdbParser::Place place, OwnedEntry entry, const KeyUsage& usage) {
  constexpr size_t kBatchSize = DictPrefetcher::kCapacity / 2;
  // The rest of a replication stream builds on the keys that have expired too, and removes them itself.
  if (options_.drop_expired && entry->ExpiredAt(keyspace_.now()) && !position()) {
    ++keys_expired_;
    return;
  }
  const Key key(entry->key());
  batch_.push_back({place, key, std::move(entry), usage});
  if (batch_.size() == kBatchSize) InsertBatch();
}

void RdbLoader::InsertBatch() {
  DictPrefetcher prefetcher;
  for (const Waiting& waiting : batch_) DatabaseAt(waiting.place).table().AddTo(prefetcher, waiting.key);
  prefetcher.Run([](const DictNode&, uint32_t) {});
  for (Waiting& waiting : batch_) {
    KeyWriter writer = keyspace_.database(waiting.place.database).Open(waiting.key);
    if (writer) throw Damage(waiting.place.offset, "a key occurs twice");
    writer.Put(std::move(waiting.entry));
    writer.SetUsage(waiting.usage);
  }
  keys_loaded_ += batch_.size();
  batch_.clear();
}

void RdbLoader::AddLibrary(RdbParser::Place place, std::string_view source) {
  if (options_.libraries == nullptr)
    throw Damage(place.offset, "there is a Lua function, which this server cannot hold");
  if (sources_.empty()) first_library_offset_ = place.offset;
  sources_.emplace_back(source);
}

void RdbLoader::InstallLibraries() {
  try {
    if (options_.libraries != nullptr) options_.libraries->Replace(sources_);
  } catch (const OperatorError& error) {
    throw Damage(first_library_offset_, fmt::format("a function library does not load ({})", error.what()));
  }
}

}  // namespace ketch
