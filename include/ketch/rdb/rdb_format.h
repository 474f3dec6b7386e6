#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

// The constants of Redis's RDB format. A file is the magic word, a version of four digits, records that each begin with
// an opcode or the type of a value, kEnd, and the CRC64 of all that.
namespace ketch::rdb {

inline constexpr std::string_view kMagic = "REDIS";
inline constexpr std::string_view kValkeyMagic = "VALKEY";  // Its version has three digits.
inline constexpr size_t kHeaderSize = kMagic.size() + 4;

constexpr bool BeginsWithMagic(std::string_view bytes) {
  return bytes.starts_with(kMagic) || bytes.starts_with(kValkeyMagic);
}

inline constexpr int kFirstVersionWithChecksum = 5;

// The attributes that tell a snapshot's instant. Only Ketch writes the second.
inline constexpr std::string_view kSecondsAttribute = "ctime";
inline constexpr std::string_view kMillisecondsAttribute = "ctime-ms";

enum class Opcode : uint8_t {
  kHashTemplate = 242,
  kKeyMetadata = 243,
  kValkeySlotImport = 243,
  kSlotSizes = 244,
  kFunctionLibrary = 245,
  kPrereleaseFunction = 246,
  kModuleData = 247,
  kIdleTime = 248,
  kFrequency = 249,
  kAttribute = 250,
  kDatabaseSize = 251,
  kDeadline = 252,
  kDeadlineInSeconds = 253,
  kSelectDatabase = 254,
  kEnd = 255,
};

enum class Type : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kSortedSetWithTextScores = 3,
  kHash = 4,
  kSortedSet = 5,
  kPrereleaseModule = 6,
  kModule = 7,
  kHashZipmap = 9,
  kListZiplist = 10,
  kSetIntset = 11,
  kSortedSetZiplist = 12,
  kHashZiplist = 13,
  kListOfZiplists = 14,
  kStream = 15,
  kHashListpack = 16,
  kSortedSetListpack = 17,
  kListOfListpacks = 18,
  kStreamWithCounters = 19,
  kSetListpack = 20,
  kStreamWithActiveTimes = 21,
  kPrereleaseHashWithDeadlines = 22,
  kPrereleaseHashListpackWithDeadlines = 23,
  kHashWithDeadlines = 24,
  kHashListpackWithDeadlines = 25,
  kStreamWithIdempotentIds = 26,
  kStreamWithReleasedEntries = 27,
  kArray = 28,
  kHashListpackWithOwnTemplate = 29,
  kHashListpackOfTemplate = 30,
  kHashWithOwnTemplate = 31,
  kHashOfTemplate = 32,

  kValkeyHashWithDeadlines = 22,
};

// What a node of kListOfListpacks holds.
inline constexpr uint64_t kPlainNode = 1;
inline constexpr uint64_t kPackedNode = 2;

// The first byte of a length, whose other bytes are big-endian. A string is a length and its bytes, or one of the
// special forms.
inline constexpr uint8_t kLength14 = 0x40;
inline constexpr uint8_t kLength32 = 0x80;
inline constexpr uint8_t kLength64 = 0x81;
inline constexpr uint8_t kStringInteger8 = 0xC0;
inline constexpr uint8_t kStringInteger16 = 0xC1;
inline constexpr uint8_t kStringInteger32 = 0xC2;
inline constexpr uint8_t kStringLzf = 0xC3;

}  // namespace ketch::rdb
