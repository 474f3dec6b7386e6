#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/standard_streams.h"
#include "ketch/server/command_line.h"

int main(int argc, char** argv) {
  ketch::OccupyStandardStreams();
  try {
    return ketch::RunServerProgram(argv[0], std::vector<std::string_view>(argv + 1, argv + argc));
  } catch (const ketch::OperatorError& error) {
    fmt::print(stderr, "ketch-server: {}\n", error.what());
    if (ketch::LogsToFile()) ketch::LogWarning("Ketch stops. {}", error.what());  // A daemon has no standard error.
    return EXIT_FAILURE;
  }
}
