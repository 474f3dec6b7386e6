#include "ketch/config/config_loader.h"

#include <glob.h>

#include <algorithm>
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

constexpr std::string_view kFlagPlace = "Flag ";

[[noreturn]] void Refuse(std::string_view place, std::string_view reason) {
  throw OperatorError(fmt::format("{}: {}", place, reason));
}

// Without a value that has been run together with it, which may be a password.
std::string_view NameAlone(std::string_view word) { return word.substr(0, word.find_first_of("= \t")); }

std::string NoSuchSetting(std::string_view name) {
  return fmt::format("there is no setting named {}; the nearest is {}, and ketch-server --list-settings shows all",
                     Quote(name), NearestSettingName(name));
}

// The file of a place, or one name for all flags.
std::string_view SourceOf(std::string_view place) {
  return place.starts_with(kFlagPlace) ? kFlagPlace : place.substr(0, place.rfind(", line "));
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

// The files that a path or a pattern names.
std::vector<std::string> FilesAt(const std::filesystem::path& folder, const std::string& pattern) {
  const std::string path = folder / pattern;
  if (pattern.find_first_of("*?[") == std::string::npos) {
    std::error_code unknown;
    return std::filesystem::exists(path, unknown) ? std::vector{path} : std::vector<std::string>();
  }
  glob_t matches = {};
  glob(path.c_str(), 0, nullptr, &matches);
  std::vector<std::string> files(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  globfree(&matches);
  return files;
}

// These add types and their commands and nothing else, and no value of theirs is ever dropped in silence.
bool IsStockModule(const std::filesystem::path& path) {
  constexpr std::string_view kNames[] = {"redisbloom", "redisearch",      "rejson",    "redistimeseries", "vset",
                                         "libjson",    "libvalkey_bloom", "libsearch", "libvalkeylua"};
  return std::ranges::find(kNames, path.stem().string()) != std::end(kNames);
}

bool IsSettingOfStockModule(std::string_view name) {
  constexpr std::string_view kPrefixes[] = {"search-", "ts-", "bf-", "cf-", "search.", "json.", "bf."};
  return std::ranges::any_of(kPrefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

}  // namespace

UnknownFlag::UnknownFlag(const std::string& name)
    : OperatorError(Concat({kFlagPlace, "--", name, ": ", NoSuchSetting(name)})), name_(name) {}

ConfigLoader::ConfigLoader(const std::string& folder) {
  std::error_code error;
  chained_dir_ = std::filesystem::canonical(folder, error);
  if (error) Refuse("Cannot use the folder that Ketch was started in", error.message());
  settings_.start_folder = chained_dir_;
}

void ConfigLoader::ReadFile(const std::string& path) {
  ReadText(ReadWhole(path), path);
  if (include_depth_ > 0) return;
  std::error_code not_a_file;
  if (path != "-") settings_.config_file = std::filesystem::canonical(path, not_a_file);
  if (path == "-" || not_a_file) settings_.config_pipes.push_back(path == "-" ? "standard input" : path);
}

void ConfigLoader::Include(const std::string& pattern, std::string_view place) {
  constexpr int kDeepest = 16;
  if (include_depth_ == kDeepest) Refuse(place, "the files include each other without end");
  const std::filesystem::path start = settings_.start_folder;
  const std::filesystem::path data = std::filesystem::path(chained_dir_).lexically_normal();
  std::vector<std::string> files = FilesAt(data, pattern);
  if (files.empty()) files = FilesAt(start, pattern);
  if (files.empty() && pattern.find_first_of("*?[") == std::string::npos)
    Refuse(place, "there is no file " + (data / pattern).string());

  ++include_depth_;
  for (const std::string& file : files) ReadFile(file);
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
    const std::string place = Concat({kFlagPlace, NameAlone(words[next])});
    if (!words[next].starts_with("--") || Trim(words[next]) == "--") Refuse(place, "a flag is written --name value");
    // One word may hold both: "--port 6380".
    std::vector<std::string> setting = WordsOf(words[next++].substr(2), place);
    if (setting[0].find('=') != std::string::npos)
      Refuse(place, fmt::format("a flag is written --{} value, without '='", NameAlone(setting[0])));
    const bool may_stand_alone = EqualsIgnoreCase(setting[0], "save");
    const auto is_value = [&](std::string_view word) {
      return !word.starts_with("--") || (setting.size() == 1 && !may_stand_alone);
    };
    for (; next < words.size() && is_value(words[next]); ++next) setting.emplace_back(words[next]);
    Assign(setting, place);
  }
}

void ConfigLoader::ReadArguments(std::span<const std::string_view> words) {
  if (!words.empty() && !words.front().starts_with("--")) {
    std::error_code unknown;
    if (words.front().starts_with('-') && words.front() != "-" && !std::filesystem::exists(words.front(), unknown)) {
      Refuse(Concat({kFlagPlace, NameAlone(words.front())}),
             "a flag is written --name value, as in --port 6380; see ketch-server --help");
    }
    ReadFile(std::string(words.front()));
    words = words.subspan(1);
  }
  // In "--requirepass -" it is a value.
  const auto needs_value = [](std::string_view word) {
    return word.starts_with("--") && word.find(' ') == std::string_view::npos && !EqualsIgnoreCase(word, "--save");
  };
  if (!words.empty() && words.back() == "-" && (words.size() == 1 || !needs_value(words[words.size() - 2]))) {
    ReadFile("-");
    words = words.first(words.size() - 1);
  }
  ReadFlags(words);
  SettleDir();
  if (dir_overridden_) settings_.create_dir = false;
}

// A file that has its own folder created does not vouch for another, which may be mistyped or not yet mounted.
void ConfigLoader::TraceDir(std::string_view name, const std::string& value, std::string_view place) {
  if (name == "create-dir") {
    create_dir_source_ = SourceOf(place);
    dir_overridden_ = false;
  } else if (name == "dir") {
    chained_dir_ = std::filesystem::path(chained_dir_) / value;
    dir_overridden_ = SourceOf(place) != create_dir_source_;
  }
}

// A relative `dir` after another starts from that one, as in Redis. Ketch 0.1 took it from the folder that it started
// in, so that place is used if only it exists, or only it has data.
void ConfigLoader::SettleDir() {
  namespace fs = std::filesystem;
  std::error_code unknown;
  const fs::path direct = fs::path(settings_.start_folder) / settings_.dir;
  if (!fs::is_directory(chained_dir_, unknown) || fs::equivalent(chained_dir_, direct, unknown)) return;
  const auto has_data = [&](const fs::path& folder) {
    return fs::is_regular_file(folder / settings_.dbfilename, unknown) ||
           fs::exists(folder / settings_.appenddirname, unknown) ||
           (settings_.cluster_enabled && fs::exists(folder / settings_.cluster_config_file, unknown));
  };
  if (!has_data(direct)) {
    settings_.dir = chained_dir_;
  } else if (has_data(chained_dir_)) {
    Refuse("dir " + settings_.dir,
           fmt::format("it may mean {} or {}, and both have data; give the whole path", chained_dir_, direct.string()));
  }
}

// Returns false if the line is none of those that do something other than set a value.
bool ConfigLoader::Obey(const std::vector<std::string>& words, std::string_view place) {
  const std::string name = ToLower(words[0]);
  const bool says_nothing = words.size() == 2 && words[1].empty();
  if (name == "include") {
    if (words.size() != 2) Refuse(place, "include takes one path; quote it if it holds spaces");
    Include(words[1], place);
  } else if (name == "user") {
    AddUser(settings_.users, words, place);
  } else if (name == "rename-command" && !says_nothing) {
    if (words.size() != 3) Refuse(place, R"(rename-command takes a command and its new name, or "" to remove it)");
    settings_.command_renames.push_back({words[1], words[2], std::string(place)});
  } else if (name == "loadmodule" && !says_nothing && words.size() > 1) {
    if (!IsStockModule(words[1])) {
      Refuse(place, fmt::format("Ketch has no modules, and {} may guard the server; remove the line if it does not",
                                Quote(words[1])));
    }
    ineffective_.insert(name);
  } else if (name == "sentinel" && !says_nothing) {
    Refuse(place, "Ketch cannot run as a Sentinel; run Redis Sentinel, which can watch Ketch");
  } else if (IsSettingOfStockModule(name)) {
    ineffective_.insert(name);
  } else {
    return false;
  }
  return true;
}

void ConfigLoader::Assign(const std::vector<std::string>& words, std::string_view place) {
  if (Obey(words, place)) return;
  const Setting* const setting = FindSetting(words[0]);
  if (setting == nullptr && SourceOf(place) == kFlagPlace) throw UnknownFlag(words[0]);
  if (setting == nullptr && FindSetting(NameAlone(words[0])) != nullptr)
    Refuse(place, fmt::format("a setting is written {} value, without '='", NameAlone(words[0])));
  if (setting == nullptr) Refuse(place, NoSuchSetting(NameAlone(words[0])));
  if (!setting->effective) ineffective_.emplace(setting->name);
  const std::span values(words.begin() + 1, words.end());
  if (values.empty() && setting->name != "save") Refuse(place, Concat({setting->name, " needs a value"}));
  if (values.size() > 1 && !setting->type.word_list) {
    Refuse(place, Concat({setting->name, " takes one value; quote it if it holds spaces"}));
  }
  const std::string value = Join(values, " ");
  TraceDir(setting->name, value, place);
  try {
    const bool adds = setting->accumulates && !mentioned_.insert(setting->name).second && !value.empty();
    setting->type.parse(settings_, adds ? Concat({setting->type.format(settings_), " ", value}) : value);
  } catch (const OperatorError& error) {
    Refuse(place, fmt::format("{} cannot be {}: {}", setting->name, Quote(value), error.what()));
  }
}

}  // namespace ketch
