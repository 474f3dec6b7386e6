#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "ketch/dispatch/dispatcher.h"
#include "support/fingerprint.h"

namespace ketch {

class Engine;

namespace simulation {

// The states that one machine's data has been in between two units, numbered in order, across restarts. Whatever a
// crash leaves must be one of them, and no older than the promise for that kind of crash.
struct Journal {
  // The same for equal data.
  static uint64_t StateOf(const Fingerprints& data);

  std::unordered_map<uint64_t, uint64_t> latest_number = {{0, 0}};  // By state.
  uint64_t length = 0;
  std::unordered_set<uint64_t> fingerprints;  // Of all keys in all states, to name the odd one.

  struct Floors {
    uint64_t after_kill = 0;  // In the AOF.
    uint64_t after_power_cut = 0;
    uint64_t saved = 0;  // In the RDB file.
  };
  Floors promised;
};

// Follows one run of a server from the inside. It keeps the journal, notes what each reply to a write promises, and
// checks the invariants that show in a single unit or eviction.
class Witness final : private KeyspaceListener, private CommandListener {
 public:
  // Hears of a key that has expired or been evicted. An empty name stands for a flush or a swap.
  using OnRemoval = std::function<void(std::string_view key)>;

  Witness(Engine& engine, Journal& journal, OnRemoval on_removal);
  ~Witness();

  // Of the data as it is now.
  uint64_t State();
  size_t DataBytes();
  Fingerprints Data();

  // The client has been given all of its output.
  void NoteDelivery(const Client& client);

  // WAITAOF has told the client that its writes are in the synced AOF.
  void NoteSynced(const Client& client);

 private:
  struct Print {
    uint64_t fingerprint = 0;
    uint64_t state = 0;
    size_t bytes = 0;
  };
  struct Promise {
    Journal::Floors floors;
    uint64_t last_write = 0;
  };
  using Place = std::pair<size_t, std::string>;

  void OnEvent(size_t database, std::string_view key, Event event) override;
  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;
  void OnTablesReplaced() override;
  void BeforeCommand(const Call& call) override;
  void AfterCommand(const Call& call, bool failed) override;

  bool IsWholeUnit(const Call& call) const;
  void NotePromise(const Call& call, bool failed);
  void ExpectAdmittedWhole(const Call& call, std::string_view reply) const;
  void Refresh();
  void Record();

  Engine& engine_;
  Journal& journal_;
  const OnRemoval on_removal_;

  std::map<Place, Print> prints_;
  Print total_;
  std::set<Place> changed_;
  bool all_changed_ = true;

  // As of the start of the running unit.
  size_t output_size_ = 0;
  uint64_t change_count_ = 0;
  bool unit_writes_ = false;
  bool unit_flushes_all_ = false;

  bool awaiting_first_base_ = false;      // An AOF that CONFIG SET has switched on promises nothing before that.
  std::map<uint64_t, Promise> promises_;  // By client, for the output that it has yet to get.
};

}  // namespace simulation
}  // namespace ketch
