#include "ketch/resp/reply_writer.h"

#include <string>
#include <utility>

#include <gtest/gtest.h>

namespace ketch {
namespace {

// What `write` gives in RESP2 and in RESP3.
using Spellings = std::pair<std::string, std::string>;
Spellings Spell(void (*write)(ReplyWriter&)) {
  const auto in = [&](Protocol protocol) {
    ByteBuffer buffer;
    ReplyWriter reply(buffer, protocol);
    write(reply);
    return std::string(buffer.view());
  };
  return {in(Protocol::kResp2), in(Protocol::kResp3)};
}

TEST(ReplyWriter, ScalarsFollowTheProtocol) {
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Null(); }), Spellings("$-1\r\n", "_\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.NullArray(); }), Spellings("*-1\r\n", "_\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Double(1.5); }), Spellings("$3\r\n1.5\r\n", ",1.5\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Boolean(true); }), Spellings(":1\r\n", "#t\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Verbatim("hi"); }), Spellings("$2\r\nhi\r\n", "=6\r\ntxt:hi\r\n"));
}

TEST(ReplyWriter, AggregatesFollowTheProtocol) {
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Map(50); }), Spellings("*100\r\n", "%50\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Set(9); }), Spellings("*9\r\n", "~9\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.PairArray(1), reply.Pair(); }), Spellings("*2\r\n", "*1\r\n*2\r\n"));
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.NestedMap(1), reply.NestedMapEntry(); }),
            Spellings("*1\r\n*2\r\n", "%1\r\n"));
}

TEST(ReplyWriter, IntegersKeepTheirFullRange) {
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Integer(INT64_MIN); }).first, ":-9223372036854775808\r\n");
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Integer(INT64_MAX); }).first, ":9223372036854775807\r\n");
}

TEST(ReplyWriter, QuotedLineBreaksCannotEndAnError) {
  EXPECT_EQ(Spell([](ReplyWriter& reply) { reply.Error("ERR a\r\n+OK"); }).first, "-ERR a  +OK\r\n");
}

TEST(ReplyWriter, HeaderCanBeWrittenAfterItsElements) {
  const auto write = [](ReplyWriter& reply) {
    reply.Ok();
    const ReplyWriter::Mark start = reply.mark();
    reply.Integer(7);
    reply.InsertHeader(start, &ReplyWriter::Set, 1);
  };
  EXPECT_EQ(Spell(write), Spellings("+OK\r\n*1\r\n:7\r\n", "+OK\r\n~1\r\n:7\r\n"));
}

}  // namespace
}  // namespace ketch
