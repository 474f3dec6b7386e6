#include "ketch/acl/user_lines.h"

#include <fmt/core.h>

#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"
#include "ketch/base/text_file.h"

namespace ketch {
namespace {

void ThrowIfAny(const std::vector<std::string>& faults) {
  if (!faults.empty()) throw OperatorError(Join(faults, ". ") + '.');
}

// Returns what is wrong, or nothing.
std::string ApplyLine(User& user, const UserLine& line) {
  const std::vector<std::string_view> words(line.words.begin() + 1, line.words.end());
  size_t number = 0;
  for (const std::string& rule : JoinSelectors(words)) {
    ++number;
    if (IsOpenSelector(rule)) return "a parenthesis is not closed";
    try {
      user.Apply(rule.starts_with('#') || rule.starts_with('!') ? ToLower(rule) : rule);
    } catch (const RuleError& error) {
      const bool names_command = rule.starts_with('+') || rule.starts_with('-');
      return fmt::format("rule {}{}: {}", number, names_command ? ", " + Quote(rule) : "", error.reason);
    }
  }
  return {};
}

// Any white space separates rules. But to Redis only a space does, and a password may hold a tab, so a line that makes
// sense only in that way is read so.
UserLine SplitUserLine(std::string_view text, const std::string& place, const User& blank) {
  const auto after_keyword = [&](std::vector<std::string_view> words) {
    std::erase(words, "");
    return UserLine{{words.begin() + 1, words.end()}, place};
  };
  const auto is_valid = [&](const UserLine& line) {
    User user = blank;
    return ApplyLine(user, line).empty();
  };
  const UserLine usual = after_keyword(SplitRules(text));
  const UserLine by_spaces = after_keyword(Split(Trim(text), ' '));
  const bool same_name = !by_spaces.words.empty() && by_spaces.words[0] == usual.words[0];
  return !same_name || usual.words == by_spaces.words || is_valid(usual) || !is_valid(by_spaces) ? usual : by_spaces;
}

}  // namespace

// Unlike a config file this knows no quotes, so a pattern or a password may hold them.
std::vector<UserLine> ReadAclFile(std::string_view bytes, std::string_view path, const CommandTable& commands,
                                  const Settings& settings) {
  const std::string text = DecodeTextFile(bytes);
  std::vector<UserLine> lines;
  std::vector<std::string> faults;
  size_t number = 0;
  for (const std::string_view line : Split(text, '\n')) {
    const std::string place = fmt::format("{}, line {}", path, ++number);
    const std::vector<std::string_view> words = SplitRules(line);
    if (words.empty() || words[0].starts_with('#')) continue;
    if (words.size() < 2 || !EqualsIgnoreCase(words[0], "user")) {
      faults.push_back(place + ": a line begins with the word user and a name");
    } else {
      lines.push_back(SplitUserLine(line, place, User(words[1], commands, settings)));
    }
  }
  ThrowIfAny(faults);
  return lines;
}

Users BuildUsers(std::span<const UserLine> lines, const CommandTable& commands, const Settings& settings) {
  Users users;
  std::vector<std::string> faults;
  for (const UserLine& line : lines) {
    const std::string& name = line.words.front();
    const auto [place, is_new] = users.try_emplace(name, name, commands, settings);
    const std::string fault = name.empty() || HasSpaceOrNul(name) ? "a user's name must be one word"
                              : is_new                            ? ApplyLine(place->second, line)
                                                                  : "there is already a user named " + Quote(name);
    if (!fault.empty()) faults.push_back(Concat({line.place, ": ", fault}));
  }
  ThrowIfAny(faults);

  if (const auto [place, is_new] = users.try_emplace(std::string(kDefaultUser), kDefaultUser, commands, settings);
      is_new) {
    for (const std::string_view rule : {"on", "nopass", "~*", "&*", "+@all"}) place->second.Apply(rule);
  }
  return users;
}

}  // namespace ketch
