#include "ketch/config/config_loader.h"

#include <glob.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>

#include <fmt/core.h>

#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"
#include "ketch/base/text_file.h"
#include "ketch/config/setting.h"

namespace ketch {
namespace {

[[noreturn]] void Refuse(std::string_view place, std::string_view reason) {
  throw OperatorError(fmt::format("{}: {}", place, reason));
}

std::vector<std::string> WordsOf(std::string_view line, std::string_view place) {
  auto words = SplitWords(line);
  if (!words) Refuse(place, "a quote is not closed");
  return std::move(*words);
}

std::string ReadWhole(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path == "-" ? "/dev/stdin" : path.c_str(), "rb"),
                                                   std::fclose);
  std::string text;
  for (int byte = 0; file && (byte = std::fgetc(file.get())) != EOF;) text += static_cast<char>(byte);
  if (!file || std::ferror(file.get()) != 0) Refuse("Cannot read the config file " + path, std::strerror(errno));
  return text;
}

// A later file or flag may define a user anew. A second line in the same file is a fault, which is found later.
void AddUser(std::vector<UserLine>& users, const std::vector<std::string>& words, std::string_view place) {
  if (words.size() == 1) Refuse(place, "user needs a name");
  const auto file_of = [](std::string_view text) { return text.substr(0, text.rfind(", line ")); };
  std::erase_if(users, [&](const UserLine& earlier) {
    return earlier.words.front() == words[1] && file_of(earlier.place) != file_of(place);
  });
  users.push_back({{words.begin() + 1, words.end()}, std::string(place)});
}

}  // namespace

ConfigLoader::ConfigLoader(const std::string& folder) { settings_.start_folder = std::filesystem::canonical(folder); }

void ConfigLoader::ReadFile(const std::string& path) {
  ReadText(ReadWhole(path), path);
  std::error_code not_a_file;  // A pipe, say.
  if (include_depth_ == 0 && path != "-") settings_.config_file = std::filesystem::canonical(path, not_a_file);
}

void ConfigLoader::Include(const std::string& pattern, std::string_view place) {
  constexpr int kDeepest = 16;
  if (include_depth_ == kDeepest) Refuse(place, "the files include each other without end");
  const std::string path = std::filesystem::path(settings_.start_folder) / pattern;
  std::vector<std::string> files = {path};
  if (pattern.find_first_of("*?[") != std::string::npos) {
    glob_t matches = {};
    glob(path.c_str(), 0, nullptr, &matches);
    files.assign(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
    globfree(&matches);
  }
  ++include_depth_;
  for (const std::string& file : files) {
    if (std::error_code error; !std::filesystem::exists(file, error)) Refuse(place, "there is no file " + file);
    ReadFile(file);
  }
  --include_depth_;
}

void ConfigLoader::ReadText(std::string_view text, std::string_view file_name) {
  const std::string decoded = DecodeTextFile(text);
  size_t number = 0;
  for (std::string_view line : Split(decoded, '\n')) {
    ++number;
    line = Trim(line);
    if (line.empty() || line.starts_with('#')) continue;
    const std::string place = fmt::format("{}, line {}", file_name, number);
    Assign(WordsOf(line, place), place);
  }
}

void ConfigLoader::ReadFlags(std::span<const std::string_view> words) {
  for (size_t next = 0; next < words.size();) {
    const std::string place = Concat({"Flag ", words[next]});
    if (!words[next].starts_with("--") || Trim(words[next]) == "--") Refuse(place, "a flag is written --name value");
    // One word may hold both: "--port 6380".
    std::vector<std::string> setting = WordsOf(words[next++].substr(2), place);
    const bool may_stand_alone = EqualsIgnoreCase(setting[0], "save");
    const auto is_value = [&](std::string_view word) {
      return !word.starts_with("--") || (setting.size() == 1 && !may_stand_alone);
    };
    for (; next < words.size() && is_value(words[next]); ++next) setting.emplace_back(words[next]);
    if (may_stand_alone && setting.size() == 1) setting.emplace_back();
    Assign(setting, place);
  }
}

void ConfigLoader::Assign(const std::vector<std::string>& words, std::string_view place) {
  if (EqualsIgnoreCase(words[0], "include")) {
    if (words.size() != 2) Refuse(place, "include takes one path; quote it if it holds spaces");
    return Include(words[1], place);
  }
  if (EqualsIgnoreCase(words[0], "user")) return AddUser(settings_.users, words, place);
  const Setting* const setting = FindSetting(words[0]);
  if (setting == nullptr) {
    Refuse(place, fmt::format("there is no setting named {}; the nearest is {}", Quote(words[0]),
                              NearestSettingName(words[0])));
  }
  if (!setting->effective) ineffective_.insert(setting->name);
  const std::span values(words.begin() + 1, words.end());
  if (values.empty()) Refuse(place, Concat({setting->name, " needs a value"}));
  if (values.size() > 1 && !setting->type.word_list) {
    Refuse(place, Concat({setting->name, " takes one value; quote it if it holds spaces"}));
  }
  const std::string value = Join(values, " ");
  try {
    const bool adds = setting->accumulates && !mentioned_.insert(setting->name).second && !value.empty();
    setting->type.parse(settings_, adds ? Concat({setting->type.format(settings_), " ", value}) : value);
  } catch (const OperatorError& error) {
    Refuse(place, fmt::format("{} cannot be {}: {}", setting->name, Quote(value), error.what()));
  }
}

}  // namespace ketch
