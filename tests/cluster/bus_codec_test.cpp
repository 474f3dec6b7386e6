#include "ketch/cluster/bus_codec.h"

#include <gmock/gmock.h>

#include "cluster/message_samples.h"

namespace ketch::cluster {
namespace {

using namespace std::string_literals;

constexpr size_t kLongestString = 1 << 20;
constexpr size_t kBody = 2256;

std::string SampleOf(MessageType type) {
  return EncodeMessage(MessageSamples()[static_cast<size_t>(type)], Security::kPlain);
}

std::string Patched(MessageType type, size_t offset, const std::string& bytes) {
  return SampleOf(type).replace(offset, bytes.size(), bytes);
}

std::string FaultOf(const std::string& bytes) {
  try {
    DecodeMessage(bytes.substr(0, MessageSize(bytes, kLongestString).value()), Security::kPlain);
    return "none";
  } catch (const MalformedMessage& fault) {
    return fault.what();
  }
}

TEST(BusCodec, EveryTypeComesBackAsItWasSent) {
  for (const Security security : {Security::kPlain, Security::kTls}) {
    for (const Message& message : MessageSamples()) {
      const std::string bytes = EncodeMessage(message, security);
      EXPECT_EQ(MessageSize(bytes.substr(0, 15), kLongestString), std::nullopt);
      EXPECT_EQ(MessageSize(bytes.substr(0, 16), kLongestString), bytes.size());
      EXPECT_TRUE(DecodeMessage(bytes, security) == message) << static_cast<int>(message.type);
    }
  }
}

TEST(BusCodec, FieldsAreWhereRedisHasThem) {
  const std::string bytes = SampleOf(MessageType::kFail);
  EXPECT_EQ(bytes.substr(0, 24), "RCmb\0\0\x08\xf8\0\1\x18\xeb\0\3\0\0\0\0\0\0\0\0\0\x09"s);
  EXPECT_EQ(bytes.substr(79, 3), "a\xfe\xff");
  EXPECT_EQ(bytes.substr(2168, 9), "10.0.0.1\0"s);
  EXPECT_EQ(bytes.substr(2246, 11), "\x18\xec\x3f\xfb\0\x11\0\0\0\0b"s);
}

TEST(BusCodec, OversizedMessageIsRefusedByItsFirstBytes) {
  for (const MessageType type : {MessageType::kPing, MessageType::kVote, MessageType::kPublish}) {
    EXPECT_THROW(MessageSize(Patched(type, 4, "\0\x30\0\0"s).substr(0, 16), kLongestString), MalformedMessage);
  }
  EXPECT_THROW(MessageSize("GET", kLongestString), MalformedMessage);
}

TEST(BusCodec, EachFaultIsNamed) {
  using testing::HasSubstr;
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 4, "\0\0\0\x20"s)), HasSubstr("can have 32 bytes"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 8, "\0\2"s)), HasSubstr("version"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 16, "\xff")), HasSubstr("epoch"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 40, "\n")), HasSubstr("node ID"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 2128, std::string(40, 'a'))), HasSubstr("itself"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 2168, "a b")), HasSubstr("address"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 2214, "\0\5"s)), HasSubstr("longer than the whole"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, 2214, "\0\1"s)), HasSubstr("shorter than the whole"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPing, kBody + 2 * 104, "\0\0\0\0"s)), HasSubstr("extension"));
  EXPECT_THAT(FaultOf(Patched(MessageType::kPublish, kBody, "\xff\xff\xff\xff")), HasSubstr("longer than the whole"));
}

TEST(BusCodec, WhatANewerNodeMaySendIsSkipped) {
  EXPECT_EQ(FaultOf(Patched(MessageType::kPublish, 12, "\0\x63"s)), "none");
  EXPECT_EQ(FaultOf(Patched(MessageType::kPing, kBody + 2 * 104 + 4, "\0\x63"s)), "none");
}

TEST(BusCodec, NameThatWouldBreakTheNodesFileIsDropped) {
  EXPECT_EQ(DecodeMessage(Patched(MessageType::kPing, kBody + 2 * 104 + 8, "a\nb"), Security::kPlain).hostname, "");
}

}  // namespace
}  // namespace ketch::cluster
