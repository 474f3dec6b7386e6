#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/acl/selector.h"

namespace ketch {

struct Settings;

// A name, its passwords, and selectors, any one of which may permit a request.
class User : public Account {
 public:
  // It is switched off, has no password that would do, and may run nothing.
  User(std::string_view user_name, const CommandTable& commands, const Settings& settings);

  // Takes one rule, of which a selector in parentheses is one. Throws RuleError.
  void Apply(std::string_view rule);

  bool enabled() const { return enabled_; }
  bool takes_any_password() const { return any_password_; }

  // The time that it takes does not depend on how much of the hash is right.
  bool HasPassword(std::string_view hash) const;

  // If all selectors deny the request, this is the denial of the one that came nearest to permitting it.
  std::optional<Denial> Check(const Request& request, size_t database) const;
  bool PermitsChannel(std::string_view channel, bool is_pattern) const;

  std::vector<std::string_view> Flags() const;
  const std::vector<std::string>& password_hashes() const { return password_hashes_; }
  const std::vector<Selector>& selectors() const { return selectors_; }  // The first is the one without parentheses.

  // "user name rules...", which gives the same user again.
  std::string Describe() const;

 private:
  void ApplyToPasswords(char action, std::string_view text);
  void AddSelector(std::string_view rules);

  const CommandTable* commands_;
  const Settings* settings_;
  bool enabled_ = false;
  bool any_password_ = false;
  bool sanitize_payload_ = true;  // Only remembered: RESTORE checks every payload.
  std::vector<std::string> password_hashes_;
  std::vector<Selector> selectors_;
};

// Joins the words of each selector into one rule. If a parenthesis is left open, its word is the last rule.
std::vector<std::string> JoinSelectors(Words words);
bool IsOpenSelector(std::string_view rule);

// The pieces of a text between its white space.
std::vector<std::string_view> SplitRules(std::string_view text);

}  // namespace ketch
