#pragma once

#include <span>
#include <string_view>

#include "console.h"

// The three tools that one program is. Each returns its exit status, or throws std::runtime_error.
namespace ketch::check {

using CommandLine = std::span<const std::string_view>;

int RunKetchCheck(CommandLine arguments, Console& console);

// Standard output is as from Redis's tools of these names. What Ketch has to add goes to standard error.
int RunRedisCheckAof(std::string_view program, CommandLine arguments, Console& console);
int RunRedisCheckRdb(std::string_view program, CommandLine arguments, Console& console);

}  // namespace ketch::check
