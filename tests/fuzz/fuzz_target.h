#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "ketch/config/settings.h"
#include "ketch/keyspace/keyspace.h"
#include "support/fake_clock.h"
#include "support/manual_executor.h"

namespace ketch {

// Each fuzzer defines this. The first byte of an input chooses a `variant` of the test.
void Fuzz(uint8_t variant, std::string_view input);

// An empty keyspace. With `tight` limits, even the short inputs of a fuzzer reach the large encodings.
struct FuzzedData {
  static const Settings& SettingsFor(bool tight) {
    static const Settings kUsual;
    static const Settings kTight = [] {
      Settings settings;
      settings.hash_max_listpack_entries = settings.set_max_intset_entries = 1;
      settings.set_max_listpack_entries = settings.zset_max_listpack_entries = 1;
      settings.list_max_listpack_size = 2;
      return settings;
    }();
    return tight ? kTight : kUsual;
  }

  explicit FuzzedData(bool tight = false) : keyspace(2, SettingsFor(tight), clock, random, disposer) {}

  FakeClock clock;
  Random random{1};
  ManualExecutor disposer;
  Keyspace keyspace;
};

}  // namespace ketch

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size > 0) ketch::Fuzz(data[0], {reinterpret_cast<const char*>(data) + 1, size - 1});
  return 0;
}
