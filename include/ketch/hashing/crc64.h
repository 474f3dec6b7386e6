#pragma once

#include <cstdint>
#include <string_view>

namespace ketch {

// The checksum of RDB files, DUMP payloads and AOF frames: Jones's polynomial, reflected, starting from zero. To sum a
// text in pieces, pass the result so far as `crc`. It uses carry-less multiplication where the processor has it.
uint64_t Crc64(std::string_view bytes, uint64_t crc = 0);

// The same result from tables alone, as on any other processor.
uint64_t PortableCrc64(std::string_view bytes, uint64_t crc = 0);

}  // namespace ketch
