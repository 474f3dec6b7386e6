#include "ketch/types/geo.h"

#include <cmath>
#include <string>

#include "support/seeded_test.h"

namespace ketch {
namespace {

class GeoTest : public SeededTest {
 protected:
  double Within(double reach) { return (2 * random_.Fraction() - 1) * reach; }
};

TEST_F(GeoTest, AScoreKeepsAPlaceToWithinAMeter) {
  for (int round = 0; round < 1000; ++round) {
    const GeoPoint point = {Within(GeoPoint::kMaxLongitude), Within(GeoPoint::kMaxLatitude)};
    ASSERT_LT(point.MetersTo(GeoPoint::FromScore(point.ToScore())), 1);
  }
}

TEST_F(GeoTest, AnyScoreIsAValidPlace) {
  for (const double score : {-HUGE_VAL, -1.0, 0.5, 0x1p63, 1e300, HUGE_VAL}) {
    EXPECT_TRUE(GeoPoint::FromScore(score).valid()) << score;
  }
}

TEST_F(GeoTest, SearchFindsWhatCheckingEveryMemberDoes) {
  for (int round = 0; round < 100; ++round) {
    const double degrees = std::pow(10, Within(2) - 1);
    const GeoArea area = {.center = {OneIn(4) ? 179.9999 : Within(180), Within(60)},
                          .shape = OneIn(2) ? GeoArea::Shape::kCircle : GeoArea::Shape::kBox,
                          .radius = degrees * 60,
                          .width = degrees * 150,
                          .height = degrees * 100,
                          .unit = 1000};
    SortedSet index;
    index.Expand();
    size_t expected = 0;
    for (int number = 0; number < 50; ++number) {
      const GeoPoint point = {std::remainder(area.center.longitude + Within(degrees), 360),
                              area.center.latitude + Within(degrees)};
      index.Put(std::to_string(number), point.ToScore(), {});
      expected += area.MetersIfWithin(GeoPoint::FromScore(point.ToScore())).has_value();
    }
    ASSERT_EQ(SearchGeoIndex(index, area, SIZE_MAX).size(), expected);
    ASSERT_EQ(SearchGeoIndex(index, area, 2).size(), std::min<size_t>(expected, 2));
  }
}

}  // namespace
}  // namespace ketch
