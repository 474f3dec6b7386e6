#include <bit>
#include <functional>
#include <vector>

#include "command_docs.h"
#include "ketch/base/glob.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

using Commands = std::vector<const RegisteredCommand*>;

Commands TopLevelCommands(Call& call) {
  Commands commands;
  for (const RegisteredCommand& command : call.dispatcher.commands().all()) {
    if (command.parent == nullptr && !command.removed()) commands.push_back(&command);
  }
  return commands;
}

// The commands that the arguments name, with null for an unknown one, or all if there are no arguments.
Commands TakeCommands(Call& call) {
  if (call.args.empty()) return TopLevelCommands(call);
  Commands commands;
  for (const Bytes name : call.args.TakeRest()) {
    const std::vector<Bytes> words = Split(name, '|');
    const RegisteredCommand* const command = call.dispatcher.commands().Resolve(words);
    commands.push_back(command != nullptr && words.size() == (command->parent == nullptr ? 1 : 2) ? command : nullptr);
  }
  return commands;
}

void WriteNames(ReplyWriter& reply, uint64_t bits, Words names, std::string_view prefix = {}) {
  bits &= (1U << names.size()) - 1;
  reply.Set(static_cast<size_t>(std::popcount(bits)));
  for (; bits != 0; bits &= bits - 1)
    reply.Status(Concat({prefix, names[static_cast<size_t>(std::countr_zero(bits))]}));
}

// One half of a key spec: {"type": ..., "spec": {...}}.
void WriteSearch(ReplyWriter& reply, std::string_view type,
                 std::initializer_list<std::pair<std::string_view, int>> numbers, std::string_view keyword = {}) {
  reply.Map(2);
  for (const std::string_view word : {{"type"}, type, {"spec"}}) reply.Bulk(word);
  reply.Map(numbers.size() + (keyword.empty() ? 0 : 1));
  if (!keyword.empty()) {
    reply.Bulk("keyword");
    reply.Bulk(keyword);
  }
  for (const auto& [name, number] : numbers) {
    reply.Bulk(name);
    reply.Integer(number);
  }
}

void WriteKeySpec(ReplyWriter& reply, const KeySpec& spec) {
  reply.Map(3);
  reply.Bulk("flags");
  WriteNames(reply, spec.flags, kKeyFlagNames);
  reply.Bulk("begin_search");
  if (spec.kind == KeySpec::Kind::kUnknown) {
    WriteSearch(reply, "unknown", {});
  } else if (spec.keyword.empty()) {
    WriteSearch(reply, "index", {{"index", spec.begin}});
  } else {
    WriteSearch(reply, "keyword", {{"startfrom", spec.begin}}, spec.keyword);
  }
  reply.Bulk("find_keys");
  if (spec.kind == KeySpec::Kind::kUnknown) {
    WriteSearch(reply, "unknown", {});
  } else if (spec.kind == KeySpec::Kind::kRange) {
    WriteSearch(reply, "range", {{"lastkey", spec.last}, {"keystep", spec.step}, {"limit", spec.limit}});
  } else {
    WriteSearch(reply, "keynum", {{"keynumidx", 0}, {"firstkey", 1}, {"keystep", spec.step}});
  }
}

void WriteInfo(ReplyWriter& reply, const RegisteredCommand& command) {
  reply.Array(10);
  reply.Bulk(command.name);
  reply.Integer(command.arity);
  WriteNames(reply, command.flags, kCommandFlagNames);
  for (const int number : {command.fixed_keys.first, command.fixed_keys.last, command.fixed_keys.step})
    reply.Integer(number);
  WriteNames(reply, command.categories, kCategoryNames, "@");

  const auto tips = command.tips.empty() ? std::vector<std::string_view>() : Split(command.tips, ' ');
  reply.Set(tips.size());
  for (const std::string_view tip : tips) reply.Bulk(tip);

  size_t specs = 0;
  while (specs < command.keys.size() && command.keys[specs].kind != KeySpec::Kind::kNone) ++specs;
  reply.Set(specs);
  for (const KeySpec& spec : std::span(command.keys).first(specs)) WriteKeySpec(reply, spec);

  command.subcommands.empty() ? reply.Set(0) : reply.Array(command.subcommands.size());
  for (const RegisteredCommand* subcommand : command.subcommands) WriteInfo(reply, *subcommand);
}

void CommandInfo(Call& call) {
  const Commands commands = TakeCommands(call);
  call.reply.Array(commands.size());
  for (const RegisteredCommand* command : commands) {
    if (call.reply.refused()) return;
    command == nullptr ? call.reply.Null() : WriteInfo(call.reply, *command);
  }
}

void CommandDocs(Call& call) { WriteDocs(call.reply, TakeCommands(call)); }

void CommandCount(Call& call) { call.reply.Integer(TopLevelCommands(call).size()); }

std::function<bool(const RegisteredCommand&)> TakeFilter(Arguments& args) {
  if (args.empty()) return [](const RegisteredCommand&) { return true; };
  if (args.remaining() != 3 || !args.TakeOption("FILTERBY")) Fail(kSyntaxError);
  if (args.TakeOption("MODULE")) return [](const RegisteredCommand&) { return false; };
  if (args.TakeOption("PATTERN")) {
    return [pattern = args.Peek()](const RegisteredCommand& command) {
      return GlobMatch(pattern, command.name, LetterCase::kIgnore);
    };
  }
  if (!args.TakeOption("ACLCAT")) Fail(kSyntaxError);
  return [wanted = FindCategory(args.Peek())](const RegisteredCommand& command) {
    return (command.categories & wanted) != 0;
  };
}

void CommandList(Call& call) {
  const auto wanted = TakeFilter(call.args);
  std::vector<std::string_view> names;
  for (const RegisteredCommand& command : call.dispatcher.commands().all()) {
    if (wanted(command) && !command.removed()) names.push_back(command.name);
  }
  call.reply.BulkArray(names);
}

template <bool kWithFlags>
void CommandGetKeys(Call& call) {
  const Words words = call.args.TakeRest();
  const RegisteredCommand* const command = call.dispatcher.commands().Resolve(words);
  if (command == nullptr) Fail("ERR Invalid command specified");
  const KeySpec& spec = command->keys[0];
  if (spec.kind == KeySpec::Kind::kNone || (spec.flags & kNotKey) != 0) Fail("ERR The command has no key arguments");
  if (!command->AcceptsCount(words.size())) Fail("ERR Invalid number of arguments specified for command");
  const KeyPositions keys = command->KeysOf(words);
  if (keys.empty() && !command->Has(kNoMandatoryKeys)) Fail("ERR Invalid arguments specified for command");

  call.reply.Array(keys.size());
  for (const KeyPosition& key : keys) {
    if (kWithFlags) call.reply.Array(2);
    call.reply.Bulk(words[key.index]);
    if (kWithFlags) WriteNames(call.reply, key.flags, kKeyFlagNames);
  }
}

constexpr CommandFlags kAnyTime = kLoading | kStale;
constexpr std::string_view kAnyOrder = "nondeterministic_output_order";

constexpr Command kIntrospectionCommands[] = {
    {.name = "command",
     .summary = "Describes every command.",
     .arity = -1,
     .flags = kAnyTime,
     .tips = kAnyOrder,
     .run = CommandInfo},
    {.name = "command|count", .summary = "Counts the commands.", .arity = 2, .flags = kAnyTime, .run = CommandCount},
    {.name = "command|docs",
     .syntax = "[name ...]",
     .summary = "Gives the summary and syntax of these commands, or of all.",
     .arity = -2,
     .flags = kAnyTime,
     .tips = kAnyOrder,
     .run = CommandDocs},
    {.name = "command|getkeys",
     .syntax = "command [arg ...]",
     .summary = "Picks out the keys of a request.",
     .arity = -3,
     .flags = kAnyTime,
     .run = CommandGetKeys<false>},
    {.name = "command|getkeysandflags",
     .syntax = "command [arg ...]",
     .summary = "Picks out the keys of a request, with what it does to each.",
     .arity = -3,
     .flags = kAnyTime,
     .run = CommandGetKeys<true>},
    {.name = "command|info",
     .syntax = "[name ...]",
     .summary = "Gives the arity, flags and key positions of these commands, or of all.",
     .arity = -2,
     .flags = kAnyTime,
     .tips = kAnyOrder,
     .run = CommandInfo},
    {.name = "command|list",
     .syntax = "[FILTERBY <MODULE name|ACLCAT category|PATTERN pattern>]",
     .summary = "Lists the names of commands.",
     .arity = -2,
     .flags = kAnyTime,
     .tips = kAnyOrder,
     .run = CommandList},
};

}  // namespace

void AddIntrospectionCommands(CommandTable& table) {
  table.Add({group::kServer.name, category::kConnection}, kIntrospectionCommands);
}

}  // namespace ketch
