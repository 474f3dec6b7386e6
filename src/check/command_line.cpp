#include "ketch/check/command_line.h"

#include <cstdlib>
#include <filesystem>
#include <stdexcept>

#include "ketch/base/file_system.h"
#include "ketch/server/version.h"
#include "tools.h"

namespace ketch {
namespace {

// A pipe has no size and cannot be read twice, so it would pass for an empty file.
void RefusePipes(std::span<const std::string_view> arguments) {
  for (const std::string_view word : arguments) {
    std::error_code no_file;
    if (std::filesystem::is_fifo(word, no_file))
      throw OperatorError(fmt::format("'{}' is a pipe. Copy its data to a file, and check that.", word));
  }
}

}  // namespace

int RunCheckProgram(std::string_view program, std::span<const std::string_view> arguments) {
  constexpr int kTrouble = 2;
  const bool as_aof = NameOf(program).find("redis-check-aof") != std::string::npos;
  const bool as_rdb = NameOf(program).find("redis-check-rdb") != std::string::npos;
  check::Console console;
  try {
    RefusePipes(arguments);
    if (!as_aof && !as_rdb) return check::RunKetchCheck(arguments, console);
    if (arguments.size() == 1 && (arguments[0] == "-v" || arguments[0] == "--version")) {
      console.Print("redis-check-{} {}\n", as_aof ? "aof" : "rdb", DescribeVersionAsRedis());
      return EXIT_SUCCESS;
    }
    return (as_aof ? check::RunRedisCheckAof : check::RunRedisCheckRdb)(program, arguments, console);
  } catch (const std::runtime_error& error) {
    console.Remark("{}\n", error.what());
    return as_aof || as_rdb ? EXIT_FAILURE : kTrouble;
  }
}

}  // namespace ketch
