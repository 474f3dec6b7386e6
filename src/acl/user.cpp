#include "ketch/acl/user.h"

#include <algorithm>
#include <utility>

#include "ketch/base/text.h"
#include "ketch/config/settings.h"
#include "ketch/hashing/sha.h"

namespace ketch {
namespace {

constexpr size_t kHashDigits = 64;

bool EqualsInConstantTime(std::string_view a, std::string_view b) {
  volatile int difference = 0;  // The compiler must not stop at the first that it finds.
  for (size_t i = 0; i < kHashDigits; ++i) difference = difference | (a[i] ^ b[i]);
  return difference == 0;
}

// A rule that ends like the selector itself can only be its last.
std::string InParentheses(const Selector& selector) {
  const std::string description = selector.Describe();
  std::vector<std::string_view> rules = SplitRules(description);
  std::stable_partition(rules.begin(), rules.end(), [](std::string_view rule) { return !rule.ends_with(')'); });
  return Concat({"(", Join(rules, " "), ")"});
}

}  // namespace

User::User(std::string_view user_name, const CommandTable& commands, const Settings& settings)
    : Account{std::string(user_name)},
      commands_(&commands),
      settings_(&settings),
      selectors_{Selector(commands, settings)} {}

void User::Apply(std::string_view rule) {
  if (rule.empty()) return;
  const std::string lower = ToLower(rule);
  if (lower == "on" || lower == "off") {
    enabled_ = lower == "on";
  } else if (lower == "nopass" || lower == "resetpass") {
    any_password_ = lower == "nopass";
    password_hashes_.clear();
  } else if (lower == "sanitize-payload" || lower == "skip-sanitize-payload") {
    sanitize_payload_ = lower == "sanitize-payload";
  } else if (lower == "clearselectors") {
    selectors_.erase(selectors_.begin() + 1, selectors_.end());
  } else if (lower == "reset") {
    *this = User(name, *commands_, *settings_);
  } else if (std::string_view("><#!").find(rule[0]) != std::string_view::npos) {
    ApplyToPasswords(rule[0], rule.substr(1));
  } else if (rule.starts_with('(') && rule.ends_with(')')) {
    AddSelector(rule.substr(1, rule.size() - 2));
  } else {
    selectors_.front().Apply(rule);
  }
}

void User::ApplyToPasswords(char action, std::string_view text) {
  const std::string hash = action == '>' || action == '<' ? Sha256Hex(text) : std::string(text);
  if (hash.size() != kHashDigits || hash.find_first_not_of("0123456789abcdef") != std::string::npos) {
    throw RuleError{
        "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters"};
  }
  if (action == '>' || action == '#') {
    if (!HasPassword(hash)) password_hashes_.push_back(hash);
    any_password_ = false;
  } else if (std::erase(password_hashes_, hash) == 0) {
    throw RuleError{"The password you are trying to remove from the user does not exist"};
  }
}

void User::AddSelector(std::string_view rules) {
  Selector selector(*commands_, *settings_);
  const std::vector<std::string_view> words = SplitRules(rules);
  for (const std::string_view& rule : words) {
    if (rule.ends_with(')') && &rule != &words.back()) throw RuleError();  // In a file it would end the selector.
    selector.Apply(rule);
  }
  selectors_.push_back(std::move(selector));
}

bool User::HasPassword(std::string_view hash) const {
  return std::count_if(password_hashes_.begin(), password_hashes_.end(),
                       [&](const std::string& each) { return EqualsInConstantTime(each, hash); }) > 0;
}

std::optional<Denial> User::Check(const Request& request, size_t database) const {
  std::optional<Denial> nearest;
  for (const Selector& selector : selectors_) {
    const std::optional<Denial> denial = selector.Check(request, database);
    if (!denial) return std::nullopt;
    if (!nearest || std::pair(denial->reason, denial->word) > std::pair(nearest->reason, nearest->word))
      nearest = denial;
  }
  return nearest;
}

bool User::PermitsChannel(std::string_view channel, bool is_pattern) const {
  return std::any_of(selectors_.begin(), selectors_.end(),
                     [&](const Selector& selector) { return selector.PermitsChannel(channel, is_pattern); });
}

std::vector<std::string_view> User::Flags() const {
  std::vector<std::string_view> flags = {enabled_ ? "on" : "off"};
  if (any_password_) flags.emplace_back("nopass");
  flags.emplace_back(sanitize_payload_ ? "sanitize-payload" : "skip-sanitize-payload");
  return flags;
}

std::string User::Describe() const {
  std::string line = Concat({"user ", name, " ", Join(Flags(), " ")});
  for (const std::string& hash : password_hashes_) line += " #" + hash;
  line += ' ' + selectors_.front().Describe();
  for (const Selector& selector : std::span(selectors_).subspan(1)) line += ' ' + InParentheses(selector);
  return line;
}

bool IsOpenSelector(std::string_view rule) { return rule.starts_with('(') && !rule.ends_with(')'); }

std::vector<std::string> JoinSelectors(Words words) {
  std::vector<std::string> rules;
  for (auto word = words.begin(); word != words.end(); ++word) {
    const auto last = IsOpenSelector(*word)
                          ? std::find_if(word, words.end(), [](std::string_view each) { return each.ends_with(')'); })
                          : word;
    rules.push_back(last == words.end() ? std::string(*word) : Join(Words(word, last + 1), " "));
    if (last == words.end()) break;
    word = last;
  }
  return rules;
}

std::vector<std::string_view> SplitRules(std::string_view text) {
  std::vector<std::string_view> rules;
  while (!(text = Trim(text)).empty()) {
    rules.emplace_back(text.begin(), std::find_if(text.begin(), text.end(), IsSpace));
    text.remove_prefix(rules.back().size());
  }
  return rules;
}

}  // namespace ketch
