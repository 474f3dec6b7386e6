#include "simulation/witness.h"

#include <algorithm>

#include <gtest/gtest.h>

#include "ketch/base/text.h"
#include "ketch/persistence/persistence.h"
#include "ketch/replication/replication.h"
#include "ketch/server/engine.h"

namespace ketch::simulation {
namespace {

uint64_t InDatabase(std::string_view database, uint64_t fingerprint) {
  return Random(fingerprint ^ std::hash<std::string_view>()(database)).Next();
}

}  // namespace

uint64_t Journal::StateOf(const Fingerprints& data) {
  uint64_t state = 0;
  for (const auto& [key, fingerprint] : data) state += InDatabase(key.substr(0, key.find('/')), fingerprint);
  return state;
}

Witness::Witness(Engine& engine, Journal& journal, OnRemoval on_removal)
    : engine_(engine), journal_(journal), on_removal_(std::move(on_removal)) {
  engine_.keyspace().listeners().Attach(*this);
  engine_.dispatcher().command_listeners().Attach(*this);
  engine_.config().OnChange({"appendonly"}, [this] {
    promises_.clear();
    awaiting_first_base_ = engine_.config().settings().appendonly;
    journal_.promised.after_kill = journal_.promised.after_power_cut = 0;
  });
  engine_.config().OnChange({"appendfsync"}, [this] {
    for (auto& [client, promise] : promises_) promise.floors.after_power_cut = 0;
  });
  Record();
}

Witness::~Witness() {
  engine_.dispatcher().command_listeners().Detach(*this);
  engine_.keyspace().listeners().Detach(*this);
}

uint64_t Witness::State() {
  Record();
  return total_.state;
}

size_t Witness::DataBytes() {
  Refresh();
  return total_.bytes;
}

Fingerprints Witness::Data() {
  Refresh();
  Fingerprints data;
  for (const auto& [place, print] : prints_) data[std::to_string(place.first) + "/" + place.second] = print.fingerprint;
  return data;
}

void Witness::NoteDelivery(const Client& client) {
  const auto found = promises_.find(client.id);
  if (found == promises_.end()) return;
  Promise& promise = found->second;
  // A FLUSHALL whose save fails is answered all the same, and writes are refused from then on.
  if (promise.floors.saved != 0 && engine_.info().Render({}).find("bgsave_status:err") != std::string::npos) {
    promise.floors.saved = 0;
  }
  for (const auto floor : {&Journal::Floors::after_kill, &Journal::Floors::after_power_cut, &Journal::Floors::saved}) {
    journal_.promised.*floor = std::max(journal_.promised.*floor, std::exchange(promise.floors.*floor, 0));
  }
}

void Witness::NoteSynced(const Client& client) {
  const auto found = promises_.find(client.id);
  if (found == promises_.end()) return;
  found->second.floors.after_kill = found->second.floors.after_power_cut = found->second.last_write;
  NoteDelivery(client);
}

void Witness::OnEvent(size_t /*database*/, std::string_view key, Event event) {
  if (event.event_class == EventClass::kExpired || event.event_class == EventClass::kEvicted) on_removal_(key);
  if (event.event_class != EventClass::kEvicted) return;
  EXPECT_GT(total_.bytes, engine_.config().settings().maxmemory * 3 / 4)
      << "Invariant 5: " << key << " was evicted although the data fits.";
}

void Witness::OnKeyChanged(size_t database, Key key, ChangeKind /*kind*/) {
  changed_.emplace(database, key.name);
  if (engine_.dispatcher().clients().running() == nullptr) Record();
}

void Witness::OnTablesReplaced() {
  all_changed_ = true;
  const Client* const client = engine_.dispatcher().clients().running();
  if (client == nullptr) return Record();
  if (client->role == Client::Role::kUser) on_removal_({});
}

bool Witness::IsWholeUnit(const Call& call) const {
  return (call.origin == Origin::kClient || call.origin == Origin::kWakeUp) &&
         &call.client == engine_.dispatcher().clients().running();
}

void Witness::BeforeCommand(const Call& call) {
  if (IsWholeUnit(call)) {
    Record();
    output_size_ = call.client.output.size();
    change_count_ = call.keyspace.change_count();
    unit_writes_ = unit_flushes_all_ = false;
  }
  unit_writes_ |= call.command.Has(kWrite);
}

void Witness::AfterCommand(const Call& call, bool failed) {
  unit_flushes_all_ |= call.name() == "flushall" && !failed;
  if (call.name() == "cluster|flushslot" && !failed) on_removal_({});
  if (!IsWholeUnit(call)) return;
  Record();
  const ByteBuffer& output = call.client.output;
  if (call.client.role != Client::Role::kUser || output.overflowed() || output.size() <= output_size_) return;
  ExpectAdmittedWhole(call, output.view().substr(output_size_));

  if (call.client.replies == Client::Replies::kOn) NotePromise(call, failed);
}

void Witness::NotePromise(const Call& call, bool failed) {
  const Settings& settings = call.settings();
  if (call.name() == "save" && !failed) journal_.promised.saved = journal_.length;
  if (engine_.persistence().aof().synced_offset()) awaiting_first_base_ = false;
  // A replica's own writes last only until its next full sync.
  if (!unit_writes_ || engine_.replication().primary()) return;

  Promise& promise = promises_[call.client.id];
  promise.last_write = journal_.length;
  if (unit_flushes_all_ && !settings.save.empty() && !settings.appendonly) promise.floors.saved = journal_.length;
  if (!settings.appendonly || awaiting_first_base_) return;
  promise.floors.after_kill = journal_.length;
  if (settings.appendfsync == AppendFsync::kAlways) promise.floors.after_power_cut = journal_.length;
}

void Witness::ExpectAdmittedWhole(const Call& call, std::string_view reply) const {
  if (!unit_writes_ || call.keyspace.change_count() == change_count_) return;  // PFCOUNT's cache is no effect.
  for (const std::string_view refusal : {"-OOM ", "-READONLY ", "-NOREPLICAS ", "-MISCONF "}) {
    EXPECT_EQ(reply.find(refusal), std::string_view::npos)
        << "Invariant 3: " << call.name() << " has had an effect and been refused: " << Quote(reply.substr(0, 500));
  }
}

void Witness::Refresh() {
  Keyspace& keyspace = engine_.keyspace();
  if (engine_.persistence().loading()) return;
  if (std::exchange(all_changed_, false)) {
    prints_.clear();
    total_ = {};
    for (const Database& database : keyspace.databases()) {
      database.table().ForEach([&](const Entry& entry) { changed_.emplace(database.index(), entry.key()); });
    }
  }
  for (const Place& place : std::exchange(changed_, {})) {
    const Entry* const entry = keyspace.database(place.first).table().Find(Key(place.second));
    Print now;
    if (entry != nullptr) {
      const uint64_t fingerprint = *journal_.fingerprints.insert(FingerprintOf(*entry)).first;
      now = {fingerprint, InDatabase(std::to_string(place.first), fingerprint), entry->MemoryUsage(0)};
    }
    const Print before = std::exchange(prints_[place], now);
    total_.state += now.state - before.state;
    total_.bytes += now.bytes - before.bytes;
    if (entry == nullptr) prints_.erase(place);
  }
}

void Witness::Record() {
  if (engine_.persistence().loading()) return;
  Refresh();
  const auto [known, added] = journal_.latest_number.try_emplace(total_.state);
  if (added || known->second != journal_.length) known->second = ++journal_.length;
}

}  // namespace ketch::simulation
