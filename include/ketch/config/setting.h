#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

namespace ketch {

struct Settings;

// How a setting's text becomes a member of Settings, and back.
struct SettingType {
  // Throws OperatorError with the reason alone, such as "argument must be 'yes' or 'no'".
  std::function<void(Settings&, std::string_view)> parse;
  std::function<std::string(const Settings&)> format;
  std::string accepts;          // For the docs: "yes or no".
  bool word_list = false;       // A file or a flag may give several words, which `parse` gets joined by spaces.
  bool written_as_one = false;  // Redis takes those words only in quotes.
};

// A row of the one table behind the config file, the flags, CONFIG and the docs.
struct Setting {
  std::string_view name;
  std::string_view alias;  // An older name, or Valkey's.
  SettingType type;
  std::string_view initial;  // The default.
  bool fixed = false;        // CONFIG SET cannot change it.
  bool guarded = false;      // CONFIG SET needs enable-protected-configs.
  bool secret = false;       // Its value stays out of the log, SLOWLOG and MONITOR.
  bool reloads = false;      // It names a file, which CONFIG SET reads again even if the name is the same.
  bool accumulates = false;  // In files and flags, each mention adds to those before it, and "" starts afresh.
  bool directive = false;    // Its lines are orders to the loader and state no value, so CONFIG REWRITE leaves them.
  bool effective = true;     // Otherwise it is one of Redis's that means nothing here, and `help` says why.
  std::string_view help;
};

std::span<const Setting> AllSettings();

// By name or alias, in any letter case. Returns null for an unknown name.
const Setting* FindSetting(std::string_view name);

// The name that the fewest slips of the hand would turn into this one.
std::string_view NearestSettingName(std::string_view name);

}  // namespace ketch
