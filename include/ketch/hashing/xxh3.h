#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

// XXH3 without a seed, where Redis's protocol or files call for it. Inputs can be made to collide.
namespace ketch {

uint64_t Xxh3(std::string_view bytes);

struct Hash128 {
  uint64_t low = 0;
  uint64_t high = 0;
};

// The hash of the parts laid end to end.
Hash128 WideXxh3(std::initializer_list<std::string_view> parts);

}  // namespace ketch
