#include "ketch/acl/selector.h"

#include <algorithm>

#include "ketch/acl/foreign_commands.h"
#include "ketch/base/glob.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/config/settings.h"

namespace ketch {
namespace {

constexpr RuleError kUnknownName = {"Unknown command or category name in ACL"};

// Whether it touches the database that its client has selected.
bool UsesSelectedDatabase(const RegisteredCommand& command) {
  const KeySpec& keys = command.keys.front();
  if (keys.kind != KeySpec::Kind::kNone && (keys.flags & kNotKey) == 0) return true;
  const bool names_its_own = command.databases.first <= command.databases.last;
  return !names_its_own && (command.categories & (category::kKeyspace | category::kRead | category::kWrite)) != 0;
}

}  // namespace

bool HasSpaceOrNul(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](char c) { return IsSpace(c) || c == '\0'; });
}

Selector::Selector(const CommandTable& commands, const Settings& settings)
    : commands_(&commands), database_count_(settings.databases), all_channels_(settings.acl_pubsub_default) {}

void Selector::Apply(std::string_view rule) {
  const std::string lower = ToLower(rule);
  if (rule.empty() || HasSpaceOrNul(rule)) throw RuleError();
  if (lower == "allkeys" || lower == "~*" || lower == "resetkeys") {
    all_keys_ = lower != "resetkeys";
    key_patterns_.clear();
  } else if (lower == "allchannels" || lower == "&*" || lower == "resetchannels") {
    all_channels_ = lower != "resetchannels";
    channel_patterns_.clear();
  } else if (lower == "allcommands" || lower == "+@all") {
    ResetCommands(true);
  } else if (lower == "nocommands" || lower == "-@all") {
    ResetCommands(false);
  } else if (lower == "alldbs") {
    databases_.reset();
  } else if (lower == "resetdbs") {
    databases_.emplace();
  } else if (lower.starts_with("db=")) {
    SetDatabases(rule.substr(3));
  } else if (rule[0] == '~' || rule[0] == '%') {
    AddKeyPattern(rule);
  } else if (rule[0] == '&') {
    AddChannelPattern(rule.substr(1));
  } else if (rule[0] == '+' || rule[0] == '-') {
    ApplyToCommands(rule[0] == '+', lower.substr(1));
  } else {
    throw RuleError();
  }
}

void Selector::ResetCommands(bool allowed) {
  from_all_commands_ = allowed;
  command_rules_.clear();
  allowed_.clear();
  first_arguments_.clear();
}

void Selector::ApplyToCommands(bool allowed, const std::string& name) {
  allowed_.resize(commands_->all().size(), from_all_commands_);
  if (name.starts_with('@')) {
    const Categories category = FindCategory(name.substr(1));
    if (category == 0 && !IsForeignCategory(name.substr(1))) throw kUnknownName;
    for (const RegisteredCommand& command : commands_->all()) {
      if ((command.categories & category) != 0) SetAllowed(command, allowed);
    }
  } else if (const RegisteredCommand* const command = commands_->FindByFullName(name)) {
    SetAllowed(*command, allowed);
    for (const RegisteredCommand* subcommand : command->subcommands) SetAllowed(*subcommand, allowed);
  } else if (!IsForeignCommand(name)) {
    if (!allowed) throw kUnknownName;
    AllowFirstArgument(name);
  }

  // This rule overrides all that earlier ones said about the same name or its subcommands.
  std::erase_if(command_rules_, [&](std::string_view earlier) {
    return earlier.substr(1) == name || earlier.substr(1).starts_with(name + '|');
  });
  command_rules_.push_back((allowed ? '+' : '-') + name);
}

void Selector::AllowFirstArgument(std::string_view name) {
  const size_t bar = name.rfind('|');
  const RegisteredCommand* const command = commands_->FindByFullName(name.substr(0, bar));
  if (command == nullptr && IsForeignCommand(name.substr(0, bar)) && !name.ends_with('|')) return;
  if (command == nullptr) throw kUnknownName;
  if (command->parent != nullptr) throw RuleError{"Allowing first-arg of a subcommand is not supported"};
  if (name.ends_with('|')) throw RuleError();
  if (!command->subcommands.empty()) throw kUnknownName;
  first_arguments_.emplace(command->id, name.substr(bar + 1));
}

void Selector::SetAllowed(const RegisteredCommand& command, bool allowed) {
  allowed_[command.id] = allowed;
  first_arguments_.erase(command.id);
}

void Selector::SetDatabases(std::string_view list) {
  std::set<size_t>& databases = databases_.emplace();
  for (const std::string_view word : Split(list, ',')) {
    const bool negative = word.starts_with('-');
    const std::optional<uint64_t> index = ParseUnsigned(word.substr(negative || word.starts_with('+') ? 1 : 0));
    if (!index) throw RuleError();
    if (negative || *index > INT32_MAX) throw RuleError{"The provided database ID is out of range"};
    databases.insert(*index);
  }
}

void Selector::AddKeyPattern(std::string_view rule) {
  if (all_keys_) {
    throw RuleError{
        "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have any effect. Try "
        "'resetkeys' to start with an empty list of patterns"};
  }
  const size_t tilde = std::min(rule.find('~'), rule.size());  // A bare %R is for the key with the empty name.
  const std::string uses = tilde == 0 ? "RW" : ToUpper(rule.substr(1, tilde - 1));
  if (uses != "R" && uses != "W" && uses != "RW" && uses != "WR") throw RuleError();

  const std::string_view glob = rule.substr(std::min(tilde + 1, rule.size()));
  auto pattern = std::find_if(key_patterns_.begin(), key_patterns_.end(),
                              [&](const KeyPattern& each) { return each.glob == glob; });
  if (pattern == key_patterns_.end()) pattern = key_patterns_.insert(pattern, {std::string(glob)});
  pattern->reads = pattern->reads || uses != "W";
  pattern->writes = pattern->writes || uses != "R";
}

void Selector::AddChannelPattern(std::string_view glob) {
  if (all_channels_) {
    throw RuleError{
        "Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not have any effect. "
        "Try 'resetchannels' to start with an empty list of channels"};
  }
  if (std::find(channel_patterns_.begin(), channel_patterns_.end(), glob) == channel_patterns_.end())
    channel_patterns_.emplace_back(glob);
}

std::optional<Denial> Selector::Check(const Request& request, size_t database) const {
  if (const std::optional<Denial> denial = CheckDatabases(request, database)) return denial;
  if (!PermitsCommand(request)) return Denial{DenialReason::kCommand};
  if (!all_keys_) {
    for (const auto [index, use] : request.command->KeysOf(request.words)) {
      if ((use & kNotKey) == 0 && !PermitsKey(request.words[index], use)) return Denial{DenialReason::kKey, index};
    }
  }
  return all_channels_ || !request.command->Has(kPubSub) ? std::nullopt : CheckChannels(request);
}

std::optional<Denial> Selector::CheckDatabases(const Request& request, size_t selected) const {
  if (!databases_) return std::nullopt;
  const DatabaseSpec& spec = request.command->databases;
  if (spec.all || (UsesSelectedDatabase(*request.command) && !databases_->contains(selected)))
    return Denial{DenialReason::kDatabase};
  for (size_t index = spec.first; index < request.words.size(); ++index) {
    const bool named = index <= spec.last || (!spec.keyword.empty() && index > spec.first &&
                                              EqualsIgnoreCase(request.words[index - 1], spec.keyword));
    // The command itself refuses what is no database.
    const std::optional<uint64_t> database = named ? ParseUnsigned(request.words[index]) : std::nullopt;
    if (database && *database < database_count_ && !databases_->contains(*database))
      return Denial{DenialReason::kDatabase, index};
  }
  return std::nullopt;
}

bool Selector::PermitsCommand(const Request& request) const {
  const size_t id = request.command->id;
  if ((id < allowed_.size() ? allowed_[id] : from_all_commands_) || request.command->Has(kNoAuth)) return true;
  const auto [first, last] = first_arguments_.equal_range(id);
  return request.words.size() > 1 &&
         std::any_of(first, last, [&](const auto& each) { return EqualsIgnoreCase(each.second, request.words[1]); });
}

// A use that is neither, such as that of EXISTS, needs only some pattern to match.
bool Selector::PermitsKey(std::string_view key, KeyFlags use) const {
  const bool reads = (use & kAccess) != 0;
  const bool writes = (use & (kUpdate | kInsert | kDelete)) != 0;
  return std::any_of(key_patterns_.begin(), key_patterns_.end(), [&](const KeyPattern& pattern) {
    return (pattern.reads || !reads) && (pattern.writes || !writes) && GlobMatch(pattern.glob, key);
  });
}

std::optional<Denial> Selector::CheckChannels(const Request& request) const {
  const ChannelWords channels = request.command->channels;
  if (channels == ChannelWords::kNone) return std::nullopt;
  for (size_t index = 1; index < (channels == ChannelWords::kFirst ? 2 : request.words.size()); ++index) {
    if (!PermitsChannel(request.words[index], channels == ChannelWords::kPatterns))
      return Denial{DenialReason::kChannel, index};
  }
  return std::nullopt;
}

// A pattern that matches an allowed one as a text may still cover more channels, so it has to be the same.
bool Selector::PermitsChannel(std::string_view name, bool is_pattern) const {
  return all_channels_ || std::any_of(channel_patterns_.begin(), channel_patterns_.end(), [&](const std::string& glob) {
           return is_pattern ? glob == name : GlobMatch(glob, name);
         });
}

bool Selector::PermitsReadingAnyKey() const {
  return all_keys_ || std::any_of(key_patterns_.begin(), key_patterns_.end(),
                                  [](const KeyPattern& pattern) { return pattern.reads && pattern.glob == "*"; });
}

bool Selector::PermitsEverything() const {
  return !databases_ && all_keys_ && all_channels_ && from_all_commands_ && command_rules_.empty();
}

std::string Selector::DescribeCommands() const {
  std::string rules = from_all_commands_ ? "+@all" : "-@all";
  for (const std::string& rule : command_rules_) rules += ' ' + rule;
  return rules;
}

std::string Selector::DescribeKeys() const {
  if (all_keys_) return "~*";
  std::vector<std::string> rules;
  for (const auto& [glob, reads, writes] : key_patterns_) {
    if (reads && writes && glob == "*") return "~*";  // No pattern could follow it.
    rules.push_back((reads && writes ? "~" : reads ? "%R~" : "%W~") + glob);
  }
  return Join(rules, " ");
}

std::string Selector::DescribeChannels() const {
  if (all_channels_) return "&*";
  return channel_patterns_.empty() ? "" : '&' + Join(channel_patterns_, " &");
}

std::string Selector::DescribeDatabases() const {
  if (!databases_) return "alldbs";
  std::vector<std::string> numbers;
  for (const size_t index : *databases_) numbers.push_back(std::to_string(index));
  return numbers.empty() ? "resetdbs" : "db=" + Join(numbers, ",");
}

// It says nothing of databases unless it must, since Redis does not know those rules.
std::string Selector::Describe() const {
  std::vector<std::string> parts = {DescribeKeys(), all_channels_ ? "" : "resetchannels", DescribeChannels(),
                                    databases_ ? DescribeDatabases() : "", DescribeCommands()};
  std::erase(parts, "");
  return Join(parts, " ");
}

}  // namespace ketch
