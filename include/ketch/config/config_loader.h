#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/operator_error.h"
#include "ketch/config/settings.h"

namespace ketch {

// A flag that names no setting. The program may know it, or a nearer one.
class UnknownFlag : public OperatorError {
 public:
  explicit UnknownFlag(const std::string& name);

  // Without its dashes.
  const std::string& name() const { return name_; }

 private:
  std::string name_;
};

// Builds the settings for a start from config files and flags. What comes later wins. A fault is an OperatorError that
// names the file and line, or the flag.
class ConfigLoader {
 public:
  // Relative paths start from `folder`.
  explicit ConfigLoader(const std::string& folder = ".");

  // Lines of "name value...", with `#` before a comment line. "-" is standard input.
  void ReadFile(const std::string& path);
  void ReadText(std::string_view text, std::string_view file_name);

  // Words such as: --port 6380 --bind 127.0.0.1 ::1
  void ReadFlags(std::span<const std::string_view> words);

  // A whole command line: [FILE] [FLAG...] [-]. They take effect in the order file, standard input, flags.
  void ReadArguments(std::span<const std::string_view> words);

  const Settings& settings() const { return settings_; }

  // The settings that were named and have no effect.
  const std::set<std::string>& ineffective() const { return ineffective_; }

 private:
  void Include(const std::string& pattern, std::string_view place);
  void TraceDir(std::string_view name, const std::string& value, std::string_view place);
  void SettleDir();
  bool Obey(const std::vector<std::string>& words, std::string_view place);
  void Assign(const std::vector<std::string>& words, std::string_view place);

  Settings settings_;
  std::set<std::string_view> mentioned_;
  std::set<std::string> ineffective_;
  std::string chained_dir_;  // Where Redis would be, which follows each `dir` from the one before.
  std::string create_dir_source_;
  bool dir_overridden_ = false;  // By another source, since the last `create-dir`.
  int include_depth_ = 0;
};

}  // namespace ketch
