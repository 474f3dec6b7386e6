#include "ketch/metrics/json_writer.h"

#include <limits>

#include <gmock/gmock.h>

namespace ketch {
namespace {

using namespace std::string_view_literals;

TEST(JsonWriter, CommasStandOnlyBetweenValues) {
  JsonWriter json;
  json.Object([&] {
    json.Key("a").Array([&] {
      json.Array([] {});
      json.Object([] {});
      json.Number(-1);
      json.Number(0.25);
    });
    json.Key("b").Boolean(true);
    json.Key("c").Number(UINT64_MAX);
  });
  EXPECT_EQ(json.Take(), R"({"a":[[],{},-1,0.25],"b":true,"c":18446744073709551615})");
}

TEST(JsonWriter, AnyBytesAndAnyNumberGiveValidJson) {
  JsonWriter json;
  json.Object([&] {
    json.Key("\"\\").Text("\0\n\xff\xc3</script>"sv);
    json.Key("far").Number(std::numeric_limits<double>::infinity());
  });
  EXPECT_EQ(json.Take(), R"({"\"\\":"\u0000\u000a\u00ff\u00c3</script>","far":null})");
}

}  // namespace
}  // namespace ketch
