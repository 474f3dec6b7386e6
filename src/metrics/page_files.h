#pragma once

#include <span>
#include <string_view>

namespace ketch {

// A file of the status page, built into the program from page/.
struct PageFile {
  std::string_view path;
  std::string_view media_type;
  std::span<const std::string_view> pieces;
};

// Null if the page has no file at that path.
const PageFile* FindPageFile(std::string_view path);

}  // namespace ketch
