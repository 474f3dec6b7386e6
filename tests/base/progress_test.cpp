#include "ketch/base/progress.h"

#include <gmock/gmock.h>

#include "ketch/base/progress_display.h"
#include "support/fake_clock.h"

namespace ketch {
namespace {

TEST(ProgressMeter, IsDueOnlyAfterAWhileAndThenOnceInEachPeriod) {
  FakeClock clock;
  ProgressMeter meter(clock);
  std::vector<int> due;
  for (int tenths = 0; tenths < 100; ++tenths, clock.Advance(Milliseconds(100))) {
    if (meter.Due()) due.push_back(tenths);
  }
  EXPECT_THAT(due, testing::ElementsAre(20, 50, 80));
}

TEST(ProgressMeter, TellsPercentAmountAndTimeLeft) {
  constexpr uint64_t kGibibyte = uint64_t{1} << 30;
  FakeClock clock;
  const ProgressMeter meter(clock);
  clock.Advance(Seconds(10));
  EXPECT_EQ(meter.Describe(kGibibyte / 2, 2 * kGibibyte), "25% (512.0 MiB of 2.0 GiB), about 30 s left");
  EXPECT_EQ(meter.Describe(10, 310, false), "3% (10 bytes of about 310 bytes), about 5 min left");
  EXPECT_EQ(meter.Describe(1, 901), "0% (1 byte of 901 bytes), about 2.5 h left");
  EXPECT_EQ(meter.Describe(999, 1000), "99% (999 bytes of 1000 bytes), about 1 s left");
}

TEST(ProgressMeter, GuessesNoTimeWithoutARateOrARest) {
  const FakeClock clock;
  const ProgressMeter meter(clock);
  EXPECT_EQ(meter.Describe(0, 2048), "0% (0 bytes of 2.0 KiB)");
  EXPECT_EQ(meter.Describe(0, 0), "100% (0 bytes of 0 bytes)");
  EXPECT_EQ(meter.Describe(UINT64_MAX, 5), "100% (16.0 EiB of 16.0 EiB)");
}

// Runs two phases of ten steps each, and returns what a display writes.
std::string DisplayOfTwoPhases(size_t columns, Milliseconds step) {
  FakeClock clock;
  testing::internal::CaptureStderr();
  {
    ProgressDisplay display(clock, stderr, columns);
    for (const std::string_view phase : {"Checking", "Loading"}) {
      for (uint64_t done = 0; done < 100; done += 10, clock.Advance(step)) display.Show(phase, done, 100);
    }
  }
  return testing::internal::GetCapturedStderr();
}

TEST(ProgressDisplay, ShortRunShowsNothing) {
  EXPECT_EQ(DisplayOfTwoPhases(0, Milliseconds(90)), "");
  EXPECT_EQ(DisplayOfTwoPhases(80, Milliseconds(40)), "");
}

TEST(ProgressDisplay, FileGetsOccasionalLinesWithEachPhasesOwnRate) {
  EXPECT_EQ(DisplayOfTwoPhases(0, Milliseconds(400)),
            "Checking: 50% (50 bytes of 100 bytes), about 2 s left.\n"
            "Loading: 30% (30 bytes of 100 bytes), about 3 s left.\n");
}

TEST(ProgressDisplay, TerminalGetsABarThatFitsAndIsTakenAway) {
  EXPECT_THAT(
      DisplayOfTwoPhases(32, Milliseconds(400)),
      testing::AllOf(testing::HasSubstr("\rChecking [########        ] 50%\033[K\r"), testing::HasSubstr("Loading ["),
                     testing::EndsWith("\r\033[K"), testing::Not(testing::HasSubstr("\n"))));
}

}  // namespace
}  // namespace ketch
