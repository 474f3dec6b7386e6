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
  while (!stuck_ && out.size() < size && reader.Fill(partial_, partial_.size() + size) > 0) PassWholeCommands(out);
  partial_.ReleaseIfEmpty(2 * size);
  return out.size() - before;
}

void ValkeyFilter::PassWholeCommands(ByteBuffer& out) {
  for (ByteBuffer rewritten; !partial_.empty(); rewritten.Clear()) {
    list_.Clear();
    const RequestParser::Result result = parser_.Parse(partial_.view(), {.max_word_size = INT64_MAX / 2}, list_);
    if (result.status == RequestParser::Status::kIncomplete) return;
    const size_t size = result.status == RequestParser::Status::kComplete ? result.size : partial_.size();
    const bool changes = !list_.words.empty() && Rewrite(list_.words, rewritten);
    stuck_ = rewritten.size() > size || (!list_.words.empty() && SetsDeadlineInVain(list_.words));
    if (stuck_) return;
    if (changes) {
      has_filtered_ = true;
      out.Append(std::string(size - rewritten.size(), '\n'));
      out.Append(rewritten.view());
    } else {
      out.Append(partial_.view().substr(0, size));
    }
    partial_.Consume(size);
  }
}

bool ValkeyFilter::SetsDeadlineInVain(Words command) const {
  return (version_.extras() & kFieldDeadlines) == 0 &&
         (EqualsIgnoreCase(command[0], "HPEXPIREAT") || EqualsIgnoreCase(command[0], "HSETEX"));
}

// Returns false if Valkey takes the command as it is.
bool ValkeyFilter::Rewrite(Words command, ByteBuffer& out) const {
  const auto is = [&](std::string_view name) { return EqualsIgnoreCase(command[0], name); };
  // As Ketch states it: XNACK key group SILENT RETRYCOUNT count FORCE FORCE IDS n id...
  if (constexpr size_t kFirstId = 10; is("XNACK") && command.size() > kFirstId) {
    std::vector<std::string_view> words = {"XCLAIM", command[1], command[2], "released", "0"};
    words.insert(words.end(), command.begin() + kFirstId, command.end());
    words.insert(words.end(), {"TIME", "0", "RETRYCOUNT", command[5], "FORCE"});
    AppendRequest(out, words);
  } else if (is("XCFGSET") || is("XIDMPRECORD")) {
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
    return DumpValue(*entry, true, version_);
  } catch (const Damage&) {
    return std::nullopt;
  }
}

}  // namespace ketch::replication
