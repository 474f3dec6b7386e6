#include <cstdlib>

#include "rdb_listing.h"
#include "tools.h"

namespace ketch::check {

int RunRedisCheckRdb(std::string_view program, CommandLine arguments, Console& console) {
  if (arguments.size() != 1 || arguments[0] == "--help" || arguments[0] == "-h") {
    console.Remark("Usage: {} <rdb-file-name>\n", program);
    return EXIT_FAILURE;
  }
  const DataFile file = {std::string(arguments[0]), DataFile::Kind::kRdb};
  return CheckListingRdb(RealFileSystem(), file, console).fault ? EXIT_FAILURE : EXIT_SUCCESS;
}

}  // namespace ketch::check
