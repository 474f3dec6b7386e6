// The parser gives the same requests and the same error however its input is split.

#include <string>
#include <vector>

#include "fuzz/fuzz_target.h"
#include "ketch/resp/encoding.h"
#include "ketch/resp/request_parser.h"

namespace ketch {
namespace {

std::string Parse(std::string_view input, size_t piece_size) {
  RequestParser parser;
  ByteBuffer requests;
  std::string pending;
  for (size_t offset = 0; offset < input.size(); offset += piece_size) {
    pending += input.substr(offset, piece_size);
    while (!pending.empty()) {
      WordList list;
      const std::vector<char> exact(pending.begin(), pending.end());  // So that ASan sees a read past the end.
      const RequestParser::Result result = parser.Parse({exact.data(), exact.size()}, {}, list);
      if (result.status == RequestParser::Status::kError) return std::string(requests.view()) + parser.error();
      if (result.status == RequestParser::Status::kIncomplete) break;
      AppendRequest(requests, list.words);
      KETCH_ASSERT(!result.canonical || list.words.empty() ||
                   requests.view().ends_with(pending.substr(0, result.size)));
      pending.erase(0, result.size);
    }
  }
  return std::string(requests.view());
}

}  // namespace

void Fuzz(uint8_t variant, std::string_view input) {
  KETCH_ASSERT(Parse(input, input.size()) == Parse(input, size_t{variant} + 1));
}

}  // namespace ketch
