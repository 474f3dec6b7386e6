#include "ketch/types/hash.h"

#include <map>
#include <string>
#include <utility>

#include <gtest/gtest.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using HashModel = std::map<std::string, std::pair<std::string, Time>>;

HashModel ContentsOf(const Hash& hash) {
  HashModel contents;
  hash.ForEach([&](const Hash::Field& field) {
    contents[field.name.ToString()] = {field.value.ToString(), field.deadline};
  });
  return contents;
}

using HashProperties = SeededTest;

TEST_F(HashProperties, AgreesWithAMapInEveryEncoding) {
  for (int round = 0; round < 30; ++round) {
    EncodingLimits limits;
    limits.hash_max_listpack_entries = random_.Below(60);
    limits.hash_max_listpack_value = OneIn(2) ? 64 : 1000;
    Hash hash;
    HashModel model;
    Time now = FromUnixMilliseconds(1000);
    for (int step = 0; step < 300; ++step) {
      const std::string name = (OneIn(2) ? "" : "f") + std::to_string(random_.Below(25));
      const Time deadline = step > 50 && OneIn(3) ? now + Milliseconds(1 + random_.Below(50)) : kNever;
      if (OneIn(2)) {
        const std::string value = OneIn(3) ? std::to_string(random_.Next()) : RandomBytes(OneIn(100) ? 400 : 3);
        ASSERT_EQ(hash.Set(name, value, limits, deadline), !model.contains(name));
        model[name] = {value, deadline};
      } else if (OneIn(3)) {
        ASSERT_EQ(hash.Erase(name), model.erase(name) == 1);
      } else if (model.contains(name)) {
        ASSERT_EQ(hash.Find(name).value().value.ToString(), model[name].first);
        hash.SetDeadline(name, model[name].second = deadline);
      }
      now += Milliseconds(1);
      while (hash.next_due() <= now) hash.RemoveDue(now, [](std::string_view) {});
      std::erase_if(model, [&](const auto& field) { return field.second.second <= now; });
      ASSERT_EQ(hash.size(), model.size());
    }
    ASSERT_EQ(ContentsOf(hash), model);
    ASSERT_EQ(ContentsOf(hash.Clone()), model);
  }
}

}  // namespace
}  // namespace ketch
