#include <string>

#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include "ketch/resp/request_parser.h"

namespace ketch {
namespace {

void ParseRequest(benchmark::State& state, const std::string& request) {
  RequestParser parser;
  WordList words;
  for ([[maybe_unused]] auto step : state) {
    words.Clear();
    benchmark::DoNotOptimize(parser.Parse(request, {}, words));
  }
  state.SetBytesProcessed(state.iterations() * std::ssize(request));
}

std::string SetRequest(size_t size) {
  return fmt::format("*3\r\n$3\r\nSET\r\n$14\r\nkey:0000000001\r\n${}\r\n{}\r\n", size, std::string(size, 'x'));
}

BENCHMARK_CAPTURE(ParseRequest, get, "*2\r\n$3\r\nGET\r\n$14\r\nkey:0000000001\r\n");
BENCHMARK_CAPTURE(ParseRequest, set_16, SetRequest(16));
BENCHMARK_CAPTURE(ParseRequest, set_1024, SetRequest(1024));
BENCHMARK_CAPTURE(ParseRequest, inline_get, "GET key:0000000001\r\n");

}  // namespace
}  // namespace ketch
