#include <string_view>
#include <vector>

#include "ketch/base/standard_streams.h"
#include "ketch/check/command_line.h"

int main(int argc, char** argv) {
  ketch::OccupyStandardStreams();
  return ketch::RunCheckProgram(argv[0], std::vector<std::string_view>(argv + 1, argv + argc));
}
