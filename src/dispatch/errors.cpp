#include "errors.h"

#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr size_t kMostQuoted = 128;

// A word is quoted up to its first NUL.
std::string_view Excerpt(std::string_view word, size_t most = kMostQuoted) {
  word = word.substr(0, most);
  return UpToNul(word);
}

}  // namespace

std::string ArityError(std::string_view command_name) {
  return Concat({"ERR wrong number of arguments for '", command_name, "' command"});
}

std::string UnknownCommandError(Words words, const CommandTable& commands) {
  if (commands.Find(words[0]) != nullptr) {
    return Concat({"ERR unknown subcommand '", Excerpt(words[1]), "'. Try ", ToUpper(words[0]), " HELP."});
  }
  if (words.size() == 1) return Concat({"ERR unknown command '", Excerpt(words[0]), "'"});
  std::string arguments;
  for (const std::string_view word : words.subspan(1)) {
    if (arguments.size() >= kMostQuoted) break;
    arguments += Concat({"'", Excerpt(word, kMostQuoted - arguments.size()), "' "});
  }
  return Concat({"ERR unknown command '", Excerpt(words[0]), "', with args beginning with: ", arguments});
}

bool IsRoutingError(std::string_view error) {
  const std::string_view code = error.substr(0, error.find(' '));
  return code == "MOVED" || code == "ASK" || code == "CROSSSLOT" || code == "TRYAGAIN" || code == "CLUSTERDOWN" ||
         code == "REDIRECT";
}

}  // namespace ketch
