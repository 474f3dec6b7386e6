#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/request.h"

namespace ketch {

struct Settings;

// What a faulty rule throws.
struct RuleError {
  std::string_view reason = "Syntax error";
};

struct Denial {
  DenialReason reason;
  size_t word = 0;  // The position of the key, channel or database in the request, if it is named there.
};

// One set of permissions: for databases, commands, keys and channels. It permits a request only if it permits all four.
class Selector {
 public:
  // It permits every database, no command and no key. The table must be complete before the first rule is applied.
  Selector(const CommandTable& commands, const Settings& settings);

  // Takes one rule, such as +get, -@admin, %R~cache:*, &news or db=0,1. Throws RuleError.
  void Apply(std::string_view rule);

  // `database` is the one that the request would run in.
  std::optional<Denial> Check(const Request& request, size_t database) const;
  bool PermitsChannel(std::string_view name, bool is_pattern) const;
  bool PermitsReadingAnyKey() const;
  bool PermitsEverything() const;
  bool limits_databases() const { return databases_.has_value(); }

  // Rules that give these permissions to a new selector.
  std::string DescribeCommands() const;
  std::string DescribeKeys() const;
  std::string DescribeChannels() const;
  std::string DescribeDatabases() const;
  std::string Describe() const;

 private:
  struct KeyPattern {
    std::string glob;
    bool reads = false;
    bool writes = false;
  };

  void ResetCommands(bool allowed);
  void ApplyToCommands(bool allowed, const std::string& name);
  void AllowFirstArgument(std::string_view name);
  void SetAllowed(const RegisteredCommand& command, bool allowed);
  void SetDatabases(std::string_view list);
  void AddKeyPattern(std::string_view rule);
  void AddChannelPattern(std::string_view glob);

  std::optional<Denial> CheckDatabases(const Request& request, size_t selected) const;
  bool PermitsCommand(const Request& request) const;
  bool PermitsKey(std::string_view key, KeyFlags use) const;
  std::optional<Denial> CheckChannels(const Request& request) const;

  const CommandTable* commands_;
  size_t database_count_;
  std::optional<std::set<size_t>> databases_;  // Nothing means all.

  bool from_all_commands_ = false;          // The rules begin with +@all, and not -@all.
  std::vector<std::string> command_rules_;  // Those that follow and still matter.
  std::vector<bool> allowed_;               // Their outcome, by command id. It is empty while there are none.
  std::multimap<size_t, std::string> first_arguments_;  // With which a command that is not allowed is, as in +select|0.

  bool all_keys_ = false;
  std::vector<KeyPattern> key_patterns_;
  bool all_channels_;
  std::vector<std::string> channel_patterns_;
};

// A name or pattern that holds one of these could not be written to a file and read back.
bool HasSpaceOrNul(std::string_view text);

}  // namespace ketch
