#include "ketch/config/config_loader.h"

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include <fmt/core.h>

#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"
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

}  // namespace

void ConfigLoader::ReadFile(const std::string& path) { ReadText(ReadWhole(path), path); }

void ConfigLoader::ReadText(std::string_view text, std::string_view file_name) {
  size_t number = 0;
  for (std::string_view line : Split(text, '\n')) {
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
  const Setting* const setting = FindSetting(words[0]);
  if (setting == nullptr) Refuse(place, "there is no setting named " + Quote(words[0]));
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
