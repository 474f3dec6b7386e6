#include "ketch/dispatch/redaction.h"

#include "ketch/base/text.h"
#include "ketch/config/setting.h"

namespace ketch {

std::vector<std::string_view> RedactedWords(const RegisteredCommand& command, Words words) {
  std::vector<std::string_view> shown(words.begin(), words.end());
  const auto hide = [&](size_t first, size_t count) {
    for (size_t i = first; i < words.size() && i - first < count; ++i) shown[i] = "(redacted)";
  };
  const auto hide_after = [&](std::string_view option, size_t count, size_t search_from) {
    for (size_t i = search_from; i < words.size(); ++i) {
      if (EqualsIgnoreCase(words[i], option)) hide(i + 1, count);
    }
  };

  if (command.name == "auth") {
    hide(1, words.size());
  } else if (command.name == "hello") {
    hide_after("AUTH", 2, 1);
  } else if (command.name == "migrate") {
    constexpr size_t kFirstOption = 6;
    hide_after("AUTH", 1, kFirstOption);
    hide_after("AUTH2", 2, kFirstOption);
  } else if (command.name == "acl|setuser" || command.name == "acl|getuser" || command.name == "acl|deluser") {
    hide(2, words.size());
  } else if (command.name == "config|set") {
    // Every word is tried as a name, so that a request which has lost a word gives nothing away either.
    for (size_t i = 2; i < words.size(); ++i) {
      const Setting* const setting = FindSetting(words[i]);
      if (setting != nullptr && setting->secret) hide(i + 1, 1);
    }
  }
  return shown;
}

}  // namespace ketch
