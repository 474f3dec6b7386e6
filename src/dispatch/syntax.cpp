#include "ketch/dispatch/syntax.h"

#include <algorithm>
#include <utility>

#include "ketch/base/assert.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

using Kind = SyntaxNode::Kind;
using Nodes = std::vector<SyntaxNode>;

// One node for a sequence. "EX seconds" is a value with a token.
SyntaxNode Fold(Nodes nodes) {
  KETCH_ASSERT(!nodes.empty());
  if (nodes.size() == 1) return std::move(nodes[0]);
  const bool leads_with_token = nodes[0].kind == Kind::kToken && !nodes[0].optional;
  if (nodes.size() == 2 && leads_with_token && nodes[1].kind == Kind::kValue && nodes[1].token.empty() &&
      !nodes[1].optional) {
    nodes[1].token = nodes[0].token;
    return std::move(nodes[1]);
  }
  std::string name = nodes[0].name + "-block";
  return {.kind = Kind::kBlock, .name = std::move(name), .children = std::move(nodes)};
}

class SyntaxParser {
 public:
  explicit SyntaxParser(std::string_view text) : rest_(text) {}

  Nodes ParseAll() {
    Nodes nodes = ParseSequence();
    KETCH_ASSERT(rest_.empty());
    return nodes;
  }

 private:
  bool TakeIf(std::string_view text) {
    rest_ = Trim(rest_);
    const bool found = rest_.starts_with(text);
    if (found) rest_.remove_prefix(text.size());
    return found;
  }

  Nodes ParseSequence() {
    Nodes nodes;
    for (;;) {
      if (TakeIf("[")) {
        ParseOptional(nodes);
      } else if (TakeIf("<")) {
        nodes.push_back(ParseChoice(ParseSequence()));
        KETCH_ASSERT(TakeIf(">"));
      } else if (rest_.empty() || rest_.starts_with("...") || rest_.find_first_of("]>|") == 0) {
        return nodes;
      } else {
        nodes.push_back(ParseWord());
      }
    }
  }

  SyntaxNode ParseWord() {
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" []<>|"));
    rest_.remove_prefix(word.size());
    if (word != ToUpper(word)) return {.kind = Kind::kValue, .name = std::string(word)};
    return {.kind = Kind::kToken, .name = ToLower(word), .token = word};
  }

  SyntaxNode ParseChoice(Nodes first) {
    Nodes options = {Fold(std::move(first))};
    while (TakeIf("|")) options.push_back(Fold(ParseSequence()));
    if (options.size() == 1) return std::move(options[0]);
    std::string name = options[0].name + "-choice";
    return {.kind = Kind::kChoice, .name = std::move(name), .children = std::move(options)};
  }

  void ParseOptional(Nodes& nodes) {
    const Nodes first = ParseSequence();
    SyntaxNode node = ParseChoice(first);
    const bool repeats = TakeIf("...");
    KETCH_ASSERT(TakeIf("]"));
    const bool repeats_what_came_before =
        repeats && nodes.size() >= first.size() && std::equal(first.rbegin(), first.rend(), nodes.rbegin());
    if (repeats_what_came_before) nodes.resize(nodes.size() - first.size());
    // In "GET pattern [GET pattern ...]" the token repeats with its value.
    if (repeats && first.size() > 1 && node.kind == Kind::kValue)
      node = {.kind = Kind::kBlock, .name = node.name + "-block", .children = first};
    node.optional = !repeats_what_came_before;
    node.multiple |= repeats;
    nodes.push_back(std::move(node));
  }

  std::string_view rest_;
};

}  // namespace

std::vector<SyntaxNode> ParseSyntax(std::string_view syntax) { return SyntaxParser(syntax).ParseAll(); }

}  // namespace ketch
