#include "options.h"

#include <fmt/core.h>

#include "ketch/base/operator_error.h"
#include "ketch/base/spelling.h"
#include "ketch/base/time_text.h"

namespace ketch::check {
namespace {

[[noreturn]] void RefuseArguments(const std::string& reason) {
  throw OperatorError(reason + " See ketch-check --help.");
}

}  // namespace

std::string_view Usage() {
  return R"(usage: ketch-check [--no-load] [--fix] [--drop] PATH
       ketch-check --until TIME [--output FOLDER] PATH
       ketch-check --convert RELEASE [--drop] --output FILE PATH
       ketch-check --help | --version

Verifies an RDB file or an AOF: its folder, or any file in that. An AOF is also loaded, as by a server.

  --no-load verifies only checksums and encodings, and so needs little memory
  --fix     makes an AOF pass over commands that fail, or cuts it back to its last sound frame, and keeps the original
  --until   copies an AOF as it was at TIME, by default to its folder's name plus ".until"
  --convert writes an RDB file again for a RELEASE such as redis-7.4 or valkey-9.1, unless that would lose data
  --drop    passes over the keys that Ketch cannot hold, and with --convert also what the release cannot

TIME is UTC, as "2026-03-01 12:30:05.250", or Unix seconds.
The exit status is 0 for sound or repaired files, 1 for damage or a refused conversion, and 2 for any other error.
See also: man ketch-check
)";
}

Options::Options(std::span<const std::string_view> words) {
  for (size_t next = 0; next < words.size();) {
    const std::string_view word = words[next++];
    const auto take_value = [&] {
      if (next == words.size()) RefuseArguments(fmt::format("{} needs a value.", word));
      return words[next++];
    };
    if (word == "--help" || word == "-h") {
      help = true;
    } else if (word == "--version" || word == "-v") {
      version = true;
    } else if (word == "--fix") {
      fix = true;
    } else if (word == "--no-load") {
      load = false;
    } else if (word == "--until") {
      until = ParseTime(take_value());
      if (!until) RefuseArguments(fmt::format("'{}' is not a time.", words[next - 1]));
    } else if (word == "--drop") {
      drop = true;
    } else if (word == "--convert") {
      release = take_value();
    } else if (word == "--output") {
      output = take_value();
    } else if (word.starts_with('-')) {
      constexpr std::string_view kFlags[] = {"--help",  "--version", "--fix",     "--no-load",
                                             "--until", "--drop",    "--convert", "--output"};
      RefuseArguments(fmt::format("There is no flag '{}'. The nearest is {}.", word,
                                  NearestName(word.substr(0, word.find('=')), kFlags)));
    } else if (!path.empty()) {
      RefuseArguments(fmt::format("'{}' is out of place.", word));
    } else {
      path = word;
    }
  }
  const bool sensible = release.empty() ? (until ? !fix : output.empty()) : !fix && !until && !output.empty();
  if (!help && !version && (path.empty() || !sensible)) throw OperatorError(std::string(Usage()));
}

}  // namespace ketch::check
