#include "ketch/base/time_text.h"

#include <gtest/gtest.h>

namespace ketch {
namespace {

TEST(TimeText, EveryFormGivesTheSameMoment) {
  constexpr Time kMoment = FromUnixMilliseconds(1'700'000'000'250);
  EXPECT_EQ(FormatTime(kMoment), "2023-11-14T22:13:20.250Z");
  for (const char* text : {"2023-11-14T22:13:20.250Z", "2023-11-14 22:13:20.25", "1700000000.250999"}) {
    EXPECT_EQ(ParseTime(text), kMoment) << text;
  }
}

TEST(TimeText, RefusesWhatIsNoMoment) {
  for (const char* text :
       {"", "soon", "2023-02-30 00:00:00", "2023-11-14", "2023-11-14 22:13:20+01", "17.", "-5", "1700000000250"}) {
    EXPECT_EQ(ParseTime(text), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace ketch
