#include "replay_errors.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "ketch/base/function_ref.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/resp/request_parser.h"

namespace ketch {
namespace {

// Moves past one reply in RESP2, and visits the errors in it.
void SkipReply(std::string_view& replies, FunctionRef<void(std::string_view)> on_error) {
  for (uint64_t left = 1; left > 0 && !replies.empty(); --left) {
    const std::string_view line = replies.substr(0, replies.find("\r\n"));
    const std::string_view text = line.substr(std::min<size_t>(line.size(), 1));
    const std::optional<uint64_t> count = ParseUnsigned(text);
    if (line.starts_with('-')) on_error(text);
    if (line.starts_with('*') && count) left += *count;
    const size_t bulk_size = line.starts_with('$') && count ? *count + 2 : 0;
    replies.remove_prefix(std::min(replies.size(), line.size() + 2 + bulk_size));
  }
}

}  // namespace

bool ReplayError::IsUnsupported() const {
  constexpr std::string_view kSigns[] = {"ERR unknown command", "ERR unknown subcommand", "ERR DB index", "EXECABORT",
                                         "ERR DUMP payload version"};
  return command == "SELECT" || error.ends_with("in cluster mode") ||
         std::any_of(std::begin(kSigns), std::end(kSigns),
                     [&](std::string_view sign) { return error.starts_with(sign); });
}

std::optional<std::string_view> ReplayError::ForeignKind() const {
  constexpr std::string_view kSketches = "the module 'bf' (sketches)";
  constexpr std::string_view kVectors = "the module 'vectorset'";
  constexpr std::string_view kArrays = "the type 'array'";
  constexpr std::pair<std::string_view, std::string_view> kKindsByPrefix[] = {{"JSON.", "the module 'ReJSON'"},
                                                                              {"TS.", "the module 'timeseries'"},
                                                                              {"BF.", kSketches},
                                                                              {"CF.", kSketches},
                                                                              {"CMS.", kSketches},
                                                                              {"TOPK.", kSketches},
                                                                              {"TDIGEST.", kSketches},
                                                                              {"VADD", kVectors},
                                                                              {"VREM", kVectors},
                                                                              {"VSETATTR", kVectors},
                                                                              {"ARSET", kArrays},
                                                                              {"ARMSET", kArrays},
                                                                              {"ARDEL", kArrays},
                                                                              {"ARINSERT", kArrays},
                                                                              {"ARRING", kArrays},
                                                                              {"ARSEEK", kArrays}};
  if (error.starts_with(kCannotHold)) return error.substr(kCannotHold.size());
  for (const auto& [prefix, kind] : kKindsByPrefix) {
    if (command.starts_with(prefix)) return kind;
  }
  return std::nullopt;
}

bool ReplayError::IsOfSearch() const { return command.starts_with("FT.") || command.starts_with("_FT."); }

std::vector<ReplayError> FindReplayErrors(std::string_view commands, std::string_view replies) {
  std::vector<ReplayError> errors;
  RequestParser parser;
  WordList list;
  std::optional<size_t> transaction;
  for (size_t offset = 0, size = 0; offset < commands.size(); offset += size, list.Clear()) {
    const RequestParser::Result result = parser.Parse(commands.substr(offset), {.max_word_size = UINT32_MAX}, list);
    if (result.status != RequestParser::Status::kComplete) break;
    size = result.size;
    if (list.words.empty()) continue;
    const std::string name = ToUpper(list.words[0].substr(0, 128));
    if (name == "MULTI") transaction = transaction.value_or(offset);
    SkipReply(replies, [&](std::string_view error) {
      errors.push_back(
          {transaction.value_or(offset), name, error, std::string(list.words.size() > 1 ? list.words[1] : "")});
    });
    if (name == "EXEC") transaction.reset();
  }
  return errors;
}

}  // namespace ketch
