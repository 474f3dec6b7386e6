#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/dispatch/command.h"

namespace ketch {

// By its name without the @, or 0.
Categories FindCategory(std::string_view name);

struct CommandStats {
  uint64_t calls = 0;
  uint64_t rejected_calls = 0;  // Refused before they ran.
  uint64_t failed_calls = 0;
  uint64_t next_timed_call = 0;  // See TimingListener.
};

// A row as the table holds it, with its derived flags and categories filled in.
struct RegisteredCommand : Command {
  bool Has(CommandFlags any_of) const { return (flags & any_of) != 0; }
  bool AcceptsCount(size_t words) const {
    if (arity < 0) return words >= static_cast<size_t>(-arity);
    return words == static_cast<size_t>(arity) || (Has(kLongerInValkey) && words > static_cast<size_t>(arity));
  }

  // The flags of a request with the right arity.
  CommandFlags FlagsOf(Words words) const {
    return refine_flags == nullptr ? flags : refine_flags(owner, words, flags);
  }

  // The keys of a request with the right arity. There are none if the request is malformed.
  KeyPositions KeysOf(Words words) const;

  bool removed() const { return (parent != nullptr ? parent : this)->public_name.empty(); }

  // "client" for "client|id".
  std::string_view first_word() const { return name.substr(0, name.find('|')); }

  // "id" for "client|id".
  std::string_view own_name() const { return name.substr(name.find('|') + 1); }

  size_t id = 0;  // Dense, from 0.
  std::string_view group;
  void* owner = nullptr;         // The object behind a handler made with Bind.
  std::string_view public_name;  // What clients must call it, in lower case. Empty if it has been removed.
  const RegisteredCommand* parent = nullptr;
  std::vector<const RegisteredCommand*> subcommands;

  // The keys at fixed positions, in COMMAND's terms: 0, 0, 0 for none, and a negative `last` counts from the end.
  struct {
    int first = 0;
    int last = 0;
    int step = 0;
  } fixed_keys;

  mutable CommandStats stats;
};

class CommandTable {
 public:
  // `owner` is the object whose methods the rows Bind. It and the rows' texts must outlive the table's use.
  void Add(Group group, std::span<const Command> rows, void* owner = nullptr);

  // What rename-command does, once all rows are there. An empty name removes the command. Clients, scripts and
  // replicas use the new name. ACL rules, the AOF and the logs keep to the row's.
  void Rename(const RegisteredCommand& command, std::string_view name);
  bool has_renames() const { return !renamed_.empty(); }

  // A top-level command by its public name, in any letter case, or null.
  const RegisteredCommand* Find(std::string_view name) const;

  // The command or subcommand that a request names, or null.
  const RegisteredCommand* Resolve(Words words) const { return Descend(Find(words[0]), words); }

  // The same for a request of a log or a primary. It may have either name.
  const RegisteredCommand* ResolveReplayed(Words words) const;

  // By the name of its row: "get" or "client|id".
  const RegisteredCommand* FindByFullName(std::string_view name) const;

  // Subcommands included, by id.
  const std::deque<RegisteredCommand>& all() const { return commands_; }

 private:
  struct Slot {
    uint64_t prefix = 0;
    const RegisteredCommand* command = nullptr;
  };
  static constexpr int kSlotBits = 10;

  static const RegisteredCommand* FindSubcommand(const RegisteredCommand& container, std::string_view name);
  static const RegisteredCommand* Descend(const RegisteredCommand* command, Words words) {
    if (command == nullptr || command->subcommands.empty() || words.size() < 2) return command;
    return FindSubcommand(*command, words[1]);
  }
  const RegisteredCommand* FindByRowName(std::string_view name) const;
  void Index(const RegisteredCommand& command);
  static size_t HomeSlot(uint64_t prefix) { return (prefix * 0x9e3779b97f4a7c15) >> (64 - kSlotBits); }
  void AddRow(Group group, const Command& row, void* owner);

  std::deque<RegisteredCommand> commands_;
  std::deque<std::string> made_names_;
  std::vector<const RegisteredCommand*> renamed_;
  std::array<Slot, size_t{1} << kSlotBits> slots_;  // Open addressing.
};

}  // namespace ketch
