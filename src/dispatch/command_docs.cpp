#include "command_docs.h"

#include <algorithm>

#include "command_notes.h"
#include "ketch/base/text.h"
#include "ketch/dispatch/syntax.h"

namespace ketch {
namespace {

// Writes a map whose fields are each there only on a condition.
class FieldMap {
 public:
  explicit FieldMap(ReplyWriter& reply) : reply_(reply), start_(reply.mark()) {}
  ~FieldMap() { reply_.InsertHeader(start_, &ReplyWriter::Map, count_); }

  ReplyWriter& Field(std::string_view name) {
    ++count_;
    reply_.Bulk(name);
    return reply_;
  }

 private:
  ReplyWriter& reply_;
  ReplyWriter::Mark start_;
  size_t count_ = 0;
};

// The syntax of all commands uses one vocabulary, so a value's name tells its type.
std::string_view TypeOfValue(std::string_view name) {
  constexpr std::pair<std::string_view, std::string_view> kVocabulary[] = {
      {"key", " key key1 key2 newkey source src destination dst "},
      {"pattern", " pattern "},
      {"unix-time", " unix-seconds unix-milliseconds unix-time-milliseconds "},
      {"double", " height latitude longitude radius score weight width "},
      {"integer",
       " bit bits bus-port count cursor database db decrement entries-added entries-read epoch frequency index index1 "
       "index2 len length limit milliseconds num-matches numfields numids numkeys numlocal numreplicas port protover "
       "rank seconds slot ttl version "},
  };
  const std::string word = Concat({" ", name, " "});
  for (const auto& [type, names] : kVocabulary) {
    if (names.find(word) != std::string_view::npos) return type;
  }
  return "string";
}

// Writes the tree of a command's arguments.
class ArgumentWriter {
 public:
  ArgumentWriter(ReplyWriter& reply, const RegisteredCommand& command)
      : reply_(reply), key_specs_(std::ranges::count_if(command.keys, [](const KeySpec& spec) {
          return spec.kind != KeySpec::Kind::kNone;
        })) {}

  void Write(const std::vector<SyntaxNode>& nodes) {
    reply_.Array(nodes.size());
    for (const SyntaxNode& node : nodes) Write(node);
  }

 private:
  void Write(const SyntaxNode& node) {
    constexpr std::string_view kTypes[] = {"", "pure-token", "oneof", "block"};
    std::string_view type =
        node.kind == SyntaxNode::Kind::kValue ? TypeOfValue(node.name) : kTypes[static_cast<size_t>(node.kind)];
    if (type == "key" && key_specs_ == 0) type = "string";

    FieldMap map(reply_);
    map.Field("name").Bulk(node.name);
    map.Field("type").Bulk(type);
    if (node.children.empty()) map.Field("display_text").Bulk(node.name);
    // Keys and their specs come in the same order. The last spec may cover several.
    if (type == "key") map.Field("key_spec_index").Integer(std::min(keys_++, key_specs_ - 1));
    if (!node.token.empty()) map.Field("token").Bulk(node.token);
    if (node.optional || node.multiple) map.Field("flags").Set(node.optional && node.multiple ? 2 : 1);
    if (node.optional) reply_.Status("optional");
    if (node.multiple) reply_.Status("multiple");
    if (node.children.empty()) return;
    map.Field("arguments");
    Write(node.children);
  }

  ReplyWriter& reply_;
  ptrdiff_t key_specs_;
  ptrdiff_t keys_ = 0;
};

}  // namespace

void WriteDocs(ReplyWriter& reply, std::span<const RegisteredCommand* const> commands) {
  FieldMap all(reply);
  for (const RegisteredCommand* command : commands) {
    if (command == nullptr || reply.refused()) continue;
    const CommandNotes notes = NotesOn(*command);
    FieldMap map(all.Field(command->name));
    const auto text = [&](std::string_view name, std::string_view value) {
      if (!value.empty()) map.Field(name).Bulk(value);
    };
    text("summary", command->summary);
    text("since", notes.since);
    text("group", command->group);
    text("complexity", notes.complexity);
    if (notes.internal || !notes.replaced_by.empty()) {
      map.Field("doc_flags").Set(1);
      reply.Status(notes.internal ? "syscmd" : "deprecated");
    }
    text("deprecated_since", notes.deprecated_since);
    text("replaced_by", notes.replaced_by);
    if (!command->syntax.empty()) ArgumentWriter(map.Field("arguments"), *command).Write(ParseSyntax(command->syntax));
    if (!command->subcommands.empty()) WriteDocs(map.Field("subcommands"), command->subcommands);
  }
}

}  // namespace ketch
