#include "ketch/dispatch/command_table.h"

#include <algorithm>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"
#include "ketch/base/text.h"
#include "ketch/dispatch/call.h"

namespace ketch {
namespace {

// The first eight bytes of a name, in lower case, as one number.
uint64_t PrefixOf(std::string_view name) {
  const char* const data = name.data();
  const size_t size = name.size();
  uint64_t bytes = size == 1 ? Load<uint8_t>(data) : 0;
  if (size >= 8) {
    bytes = Load<uint64_t>(data);
  } else if (size >= 4) {
    bytes = Load<uint32_t>(data) | uint64_t{Load<uint32_t>(data + size - 4)} << (8 * (size - 4));
  } else if (size >= 2) {
    bytes = Load<uint16_t>(data) | uint64_t{Load<uint16_t>(data + size - 2)} << (8 * (size - 2));
  }
  // For all bytes at once: each sum carries into a byte's top bit if that byte has reached 'A', or has passed 'Z'.
  constexpr uint64_t kEach = 0x0101010101010101;
  const uint64_t low_bits = bytes & (0x7f * kEach);
  const uint64_t upper_case =
      (low_bits + (0x80 - 'A') * kEach) & ~(low_bits + (0x7f - 'Z') * kEach) & ~bytes & (0x80 * kEach);
  return bytes | upper_case >> 2;
}

Categories ImpliedCategories(CommandFlags flags, Group group) {
  const auto when = [&](CommandFlags flag, Categories categories) { return (flags & flag) != 0 ? categories : 0; };
  const bool script = group.category == category::kScripting;
  return group.category | when(kWrite, category::kWrite) | when(kReadOnly, script ? 0 : category::kRead) |
         when(kAdmin, category::kAdmin | category::kDangerous) | when(kPubSub, category::kPubSub) |
         when(kBlocking, category::kBlocking) | ((flags & kFast) != 0 ? category::kFast : category::kSlow);
}

// Joins the specs that name fixed positions into one range, as far as they follow one another.
void DeriveFixedKeys(RegisteredCommand& command) {
  auto& fixed = command.fixed_keys;
  for (const KeySpec& spec : command.keys) {
    if (spec.kind == KeySpec::Kind::kNone) break;
    const bool follows = fixed.first == 0 || (fixed.step == 1 && spec.step == 1 && spec.begin == fixed.last + 1);
    if (spec.kind != KeySpec::Kind::kRange || !spec.keyword.empty() || !follows) {
      command.flags |= kMovableKeys;
      continue;
    }
    if (fixed.first == 0) fixed.first = spec.begin;
    fixed.last = spec.last < 0 ? spec.last : spec.begin + spec.last;
    fixed.step = spec.step;
  }
}

void Help(Call& call) {
  const RegisteredCommand& container = *call.command.parent;
  call.reply.Array(1 + 2 * container.subcommands.size());
  call.reply.Status(ToUpper(container.name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
  for (const RegisteredCommand* subcommand : container.subcommands) {
    call.reply.Status(Trim(Concat({ToUpper(subcommand->own_name()), " ", subcommand->syntax})));
    call.reply.Status(Concat({"    ", subcommand->summary}));
  }
}

}  // namespace

Categories FindCategory(std::string_view name) {
  for (size_t index = 0; index < kCategoryNames.size(); ++index) {
    if (EqualsIgnoreCase(name, kCategoryNames[index])) return Categories{1} << index;
  }
  return 0;
}

KeyPositions RegisteredCommand::KeysOf(Words words) const {
  KeyPositions positions;
  if (find_keys != nullptr) {
    find_keys(words, positions);
  } else if (!std::all_of(keys.begin(), keys.end(),
                          [&](const KeySpec& spec) { return FindKeys(spec, words, positions); })) {
    positions.clear();
  }
  return positions;
}

void CommandTable::Add(Group group, std::span<const Command> rows, void* owner) {
  for (const Command& row : rows) AddRow(group, row, owner);
}

void CommandTable::AddRow(Group group, const Command& row, void* owner) {
  KETCH_ASSERT(FindByFullName(row.name) == nullptr);
  RegisteredCommand& command =
      commands_.emplace_back(RegisteredCommand{row, commands_.size(), group.name, owner, row.name});
  command.categories |= ImpliedCategories(row.flags, row.run == nullptr ? Group{} : group);
  DeriveFixedKeys(command);

  const size_t bar = row.name.find('|');
  if (bar == std::string_view::npos) return Index(command);

  command.parent = Find(row.name.substr(0, bar));
  KETCH_ASSERT(command.parent != nullptr);
  command.flags |= command.parent->flags & kKeepsCaching;
  auto& siblings = commands_[command.parent->id].subcommands;
  // HELP comes with the first subcommand, and stays last.
  siblings.insert(siblings.size() < 2 ? siblings.end() : siblings.end() - 1, &command);
  if (siblings.size() == 1) {
    const Command help = {.name = made_names_.emplace_back(Concat({command.parent->name, "|help"})),
                          .summary = "Lists the subcommands.",
                          .arity = 2,
                          .flags = kLoading | kStale,
                          .run = Help};
    AddRow(group, help, nullptr);
  }
}

void CommandTable::Index(const RegisteredCommand& command) {
  const uint64_t prefix = PrefixOf(command.public_name);
  size_t index = HomeSlot(prefix);
  while (slots_[index].command != nullptr) index = (index + 1) % slots_.size();
  slots_[index] = {prefix, &command};
}

void CommandTable::Rename(const RegisteredCommand& command, std::string_view name) {
  commands_[command.id].public_name = made_names_.emplace_back(ToLower(name));
  renamed_.push_back(&command);
  slots_.fill({});
  for (const RegisteredCommand& each : commands_) {
    if (each.parent == nullptr && !each.removed()) Index(each);
  }
}

const RegisteredCommand* CommandTable::FindByRowName(std::string_view name) const {
  for (const RegisteredCommand* command : renamed_) {
    if (EqualsIgnoreCase(command->name, name)) return command;
  }
  const RegisteredCommand* const command = Find(name);
  return command != nullptr && command->public_name == command->name ? command : nullptr;
}

const RegisteredCommand* CommandTable::ResolveReplayed(Words words) const {
  const RegisteredCommand* const command = FindByRowName(words[0]);
  return Descend(command != nullptr ? command : Find(words[0]), words);
}

const RegisteredCommand* CommandTable::Find(std::string_view name) const {
  const uint64_t prefix = PrefixOf(name);
  for (size_t index = HomeSlot(prefix); slots_[index].command != nullptr; index = (index + 1) % slots_.size()) {
    const Slot& slot = slots_[index];
    if (slot.prefix == prefix && slot.command->public_name.size() == name.size() &&
        (name.size() <= sizeof prefix || EqualsIgnoreCase(slot.command->public_name, name))) {
      return slot.command;
    }
  }
  return nullptr;
}

const RegisteredCommand* CommandTable::FindSubcommand(const RegisteredCommand& container, std::string_view name) {
  for (const RegisteredCommand* subcommand : container.subcommands) {
    if (EqualsIgnoreCase(subcommand->own_name(), name)) return subcommand;
  }
  return nullptr;
}

const RegisteredCommand* CommandTable::FindByFullName(std::string_view name) const {
  const size_t bar = name.find('|');
  const RegisteredCommand* const command = FindByRowName(name.substr(0, bar));
  return command == nullptr || bar == std::string_view::npos ? command : FindSubcommand(*command, name.substr(bar + 1));
}

}  // namespace ketch
