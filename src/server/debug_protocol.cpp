#include "debug_protocol.h"

#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

void WriteThreeNumbers(ReplyWriter& reply, void (ReplyWriter::*header)(size_t)) {
  (reply.*header)(3);
  for (const int number : {0, 1, 2}) {
    reply.Integer(number);
    if (header == &ReplyWriter::Map) reply.Boolean(number == 1);
  }
}

}  // namespace

void DebugProtocol(Call& call) {
  ReplyWriter& reply = call.reply;
  const bool resp3 = reply.protocol() == Protocol::kResp3;
  const std::string kind = ToLower(call.args.Take<Bytes>());
  if (kind == "string") return reply.Bulk("Hello World");
  if (kind == "integer") return reply.Integer(12345);
  if (kind == "double") return reply.Double(3.141);
  if (kind == "bignum") return reply.BigNumber("1234567999999999999999999999999999999");
  if (kind == "null") return reply.Null();
  if (kind == "array") return WriteThreeNumbers(reply, &ReplyWriter::Array);
  if (kind == "set") return WriteThreeNumbers(reply, &ReplyWriter::Set);
  if (kind == "map") return WriteThreeNumbers(reply, &ReplyWriter::Map);
  if (kind == "verbatim") return reply.Verbatim("This is a verbatim\nstring");
  if (kind == "true" || kind == "false") return reply.Boolean(kind == "true");
  if (kind == "attrib") {
    if (resp3) reply.Encoded("|1\r\n$14\r\nkey-popularity\r\n*2\r\n$7\r\nkey:123\r\n:90\r\n");
    return reply.Bulk("Some real reply following the attribute");
  }
  if (kind == "push") {
    if (!resp3) Fail("ERR RESP2 is not supported by this command");
    reply.Bulk("Some real reply following the push reply");
    return call.dispatcher.clients().Push(call.client, ">2\r\n$16\r\nserver-cpu-usage\r\n:42\r\n");
  }
  Fail(
      "ERR Wrong protocol type name. Please use one of the following: "
      "string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false");
}

}  // namespace ketch
