#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// A command's syntax as the tree that COMMAND DOCS gives, and from which redis-cli makes its hints.
struct SyntaxNode {
  enum class Kind { kValue, kToken, kChoice, kBlock };

  bool operator==(const SyntaxNode&) const = default;

  Kind kind = Kind::kValue;
  std::string name;
  std::string_view token;  // The literal word. It comes before the rest, unless it is all there is.
  bool optional = false;
  bool multiple = false;
  std::vector<SyntaxNode> children;
};

// Reads the notation of Command::syntax, and asserts that it is well formed.
std::vector<SyntaxNode> ParseSyntax(std::string_view syntax);

}  // namespace ketch
