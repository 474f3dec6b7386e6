#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/request.h"

namespace ketch {

// What a faulty rule throws.
struct RuleError {
  std::string_view reason = "Syntax error";
};

struct Denial {
  DenialReason reason;
  size_t word = 0;  // The position of the key or channel in the request.
};

// One set of permissions: for commands, keys and channels. It permits a request only if it permits all three.
class Selector {
 public:
  // It permits no command and no key. The table must be complete before the first rule is applied.
  Selector(const CommandTable& commands, bool all_channels) : commands_(&commands), all_channels_(all_channels) {}

  // Takes one rule, such as +get, -@admin, %R~cache:* or &news. Throws RuleError.
  void Apply(std::string_view rule);

  std::optional<Denial> Check(const Request& request) const;
  bool PermitsChannel(std::string_view name, bool is_pattern) const;
  bool PermitsReadingAnyKey() const;
  bool PermitsEverything() const;

  // Rules that give these permissions to a new selector.
  std::string DescribeCommands() const;
  std::string DescribeKeys() const;
  std::string DescribeChannels() const;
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
  void AddKeyPattern(std::string_view rule);
  void AddChannelPattern(std::string_view glob);

  bool PermitsCommand(const Request& request) const;
  bool PermitsKey(std::string_view key, KeyFlags use) const;
  std::optional<Denial> CheckChannels(const Request& request) const;

  const CommandTable* commands_;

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
