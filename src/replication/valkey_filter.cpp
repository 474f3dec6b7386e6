#include "valkey_filter.h"

#include <array>
#include <vector>

#include "ketch/base/text.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/dump_payload.h"
#include "ketch/resp/encoding.h"

namespace ketch::replication {

size_t ValkeyFilter::Fill(SharedBuffer::Reader& reader, ByteBuffer& out, size_t size) {
  const size_t before = out.size();
  while (out.size() < size && reader.Fill(partial_, partial_.size() + size) > 0) PassWholeCommands(out);
  partial_.ReleaseIfEmpty(2 * size);
  return out.size() - before;
}

void ValkeyFilter::PassWholeCommands(ByteBuffer& out) {
  for (ByteBuffer rewritten; !partial_.empty(); rewritten.Clear()) {
    list_.Clear();
    const RequestParser::Result result = parser_.Parse(partial_.view(), {.max_word_size = INT64_MAX / 2}, list_);
    if (result.status == RequestParser::Status::kIncomplete) return;
    const size_t size = result.status == RequestParser::Status::kComplete ? result.size : partial_.size();
    if (!list_.words.empty() && Rewrite(list_.words, rewritten) && rewritten.size() <= size) {
      has_filtered_ = true;
      out.Append(std::string(size - rewritten.size(), '\n'));
      out.Append(rewritten.view());
    } else {
      out.Append(partial_.view().substr(0, size));
    }
    partial_.Consume(size);
  }
}

// Returns false if Valkey takes the command as it is.
bool ValkeyFilter::Rewrite(Words command, ByteBuffer& out) const {
  const auto is = [&](std::string_view name) { return EqualsIgnoreCase(command[0], name); };
  if (is("XNACK") || is("XCFGSET") || is("XIDMPRECORD")) {
    AppendRequest(out, std::array<std::string_view, 1>{"PING"});
  } else if (const auto payload = is("RESTORE") && command.size() > 3 ? RewritePayload(command[3]) : std::nullopt) {
    std::vector<std::string_view> words(command.begin(), command.end());
    words[3] = *payload;
    AppendRequest(out, words);
  }
  return !out.empty();
}

std::optional<std::string> ValkeyFilter::RewritePayload(std::string_view sealed) const {
  const std::optional<Payload> payload = UnsealPayload(sealed);
  if (!payload || payload->version.is_valkey() || payload->version.number() <= rdb::kRedis72.number())
    return std::nullopt;
  try {
    const OwnedEntry entry = RestoreValue(*payload, "", std::nullopt, limits_);
    return DumpValue(*entry, true, rdb::kValkey9);
  } catch (const Damage&) {
    return std::nullopt;
  }
}

}  // namespace ketch::replication
