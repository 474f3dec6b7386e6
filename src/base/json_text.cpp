#include "ketch/base/json_text.h"

#include <cstdint>

#include <fmt/core.h>

namespace ketch {

std::string EscapeForJson(std::string_view bytes) {
  std::string escaped;
  for (const char c : bytes) {
    const auto byte = static_cast<uint8_t>(c);
    if (byte < 0x20 || byte >= 0x80) {
      escaped += fmt::format("\\u{:04x}", byte);
      continue;
    }
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return escaped;
}

}  // namespace ketch
