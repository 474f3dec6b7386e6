#include "support/reply.h"

#include "ketch/base/assert.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

using testing::AllOf;
using testing::Field;

ReplyMatcher Is(char kind, const testing::Matcher<const std::string&>& text) {
  return AllOf(Field("kind", &Reply::kind, kind), Field("text", &Reply::text, text));
}

ReplyMatcher IsAggregate() { return Field("kind", &Reply::kind, testing::AnyOf('*', '~', '%', '>')); }

}  // namespace

Reply Reply::Take(std::string_view& bytes) {
  const std::string_view start = bytes;
  Reply reply;
  if (bytes.empty()) return reply;
  const size_t line_end = bytes.find("\r\n");
  KETCH_ASSERT(line_end != std::string_view::npos);
  reply.kind = bytes[0];
  reply.text = bytes.substr(1, line_end - 1);
  bytes.remove_prefix(line_end + 2);

  if ((reply.kind == '$' || reply.kind == '*') && reply.text == "-1") {
    reply.kind = '_';
  } else if (reply.kind == '$' || reply.kind == '=') {
    const auto size = static_cast<size_t>(reply.integer());
    KETCH_ASSERT(bytes.substr(size, 2) == "\r\n");
    reply.text = bytes.substr(0, size);
    bytes.remove_prefix(size + 2);
  } else if (std::string_view("*~%>").find(reply.kind) != std::string_view::npos) {
    for (int64_t left = reply.integer() * (reply.kind == '%' ? 2 : 1); left > 0; --left) {
      KETCH_ASSERT(!bytes.empty());
      reply.elements.push_back(Take(bytes));
    }
  }
  reply.raw = start.substr(0, start.size() - bytes.size());
  return reply;
}

std::vector<std::string> Reply::texts() const {
  std::vector<std::string> texts;
  texts.reserve(elements.size());
  for (const Reply& element : elements) texts.push_back(element.kind == '_' ? "(nil)" : element.text);
  return texts;
}

std::ostream& operator<<(std::ostream& out, const Reply& reply) { return out << Quote(reply.raw.substr(0, 1000)); }

ReplyMatcher IsOk() { return IsStatus("OK"); }
ReplyMatcher IsStatus(std::string_view text) { return Is('+', std::string(text)); }
ReplyMatcher IsError(std::string_view beginning) { return Is('-', testing::StartsWith(std::string(beginning))); }
ReplyMatcher IsInteger(int64_t value) { return Is(':', std::to_string(value)); }
ReplyMatcher IsBulk(std::string_view bytes) { return Is('$', std::string(bytes)); }
ReplyMatcher IsNil() { return Is('_', testing::_); }
ReplyMatcher IsSilence() { return IsRaw(""); }
ReplyMatcher IsRaw(std::string_view bytes) { return Field("raw", &Reply::raw, std::string(bytes)); }

ReplyMatcher IsArray(const std::vector<ReplyMatcher>& elements) {
  return AllOf(IsAggregate(), Field("elements", &Reply::elements, testing::ElementsAreArray(elements)));
}

ReplyMatcher IsTexts(const std::vector<std::string>& texts) {
  return AllOf(IsAggregate(), testing::Property("texts", &Reply::texts, texts));
}

ReplyMatcher IsTextsInAnyOrder(const std::vector<std::string>& texts) {
  return AllOf(IsAggregate(), testing::Property("texts", &Reply::texts, testing::UnorderedElementsAreArray(texts)));
}

}  // namespace ketch
