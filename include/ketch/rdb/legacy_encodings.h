#pragma once

#include <optional>
#include <string_view>

#include "ketch/containers/listpack.h"

namespace ketch {

// The packed encodings in files from before Redis 7. These check every byte, and return the same elements in a
// listpack, or nothing if the bytes are malformed.
std::optional<Listpack> ConvertZiplist(std::string_view bytes);
std::optional<Listpack> ConvertZipmap(std::string_view bytes);

}  // namespace ketch
