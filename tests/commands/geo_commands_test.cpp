#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;

// The figures are those that Redis 8.0 gives.
class GeoCommands : public CommandTest {
 protected:
  GeoCommands() {
    Run("GEOADD", "cities", "-9.14", "38.72", "lisbon", "-8.61", "41.15", "porto", "-3.70", "40.42", "madrid");
  }
};

TEST_F(GeoCommands, ReadsPlacesBack) {
  EXPECT_THAT(Run("ZSCORE", "cities", "porto"), IsBulk("1967300194871647"));
  EXPECT_THAT(Run("GEOPOS", "cities", "porto"), IsArray({IsTexts({"-8.610000908374786", "41.15000036612008"})}));
  EXPECT_THAT(Run("GEOPOS", "missing", "porto"), IsRaw("*1\r\n*-1\r\n"));
  EXPECT_THAT(Run("GEOHASH", "cities", "porto", "paris"), IsTexts({"ez3fh54khk0", "(nil)"}));
  EXPECT_THAT(Run("GEODIST", "cities", "porto", "lisbon"), IsBulk("274031.6893"));
  EXPECT_THAT(Run("GEODIST", "cities", "porto", "lisbon", "mi"), IsBulk("170.2758"));
  EXPECT_THAT(Run("GEODIST", "cities", "porto", "paris"), IsNil());
}

TEST_F(GeoCommands, AddObeysItsConditionsAndChecksEveryPlaceFirst) {
  EXPECT_THAT(Run("GEOADD", "cities", "XX", "CH", 1, 1, "porto", 2, 2, "paris"), IsInteger(1));
  EXPECT_THAT(Run("GEOADD", "cities", 2, 48, "paris", 0, 86, "pole"),
              IsError("ERR invalid longitude,latitude pair 0.000000,86.000000"));
  EXPECT_THAT(Run("ZCARD", "cities"), IsInteger(3));
}

TEST_F(GeoCommands, SearchesCirclesAndBoxes) {
  EXPECT_THAT(Run("GEORADIUS_RO", "cities", -9, 39, 600, "km"), IsTexts({"lisbon", "porto", "madrid"}));
  EXPECT_THAT(Run("GEOSEARCH", "cities", "FROMLONLAT", -6, 41, "BYBOX", 600, 200, "km", "ASC"),
              IsTexts({"madrid", "porto"}));
  EXPECT_THAT(Run("GEORADIUSBYMEMBER", "cities", "madrid", "inf", "m", "COUNT", 1), IsTexts({"madrid"}));
  EXPECT_THAT(
      Run("GEORADIUSBYMEMBER", "cities", "porto", 300, "km", "DESC", "COUNT", 1, "WITHCOORD", "WITHHASH", "WITHDIST"),
      IsArray({IsArray({IsBulk("lisbon"), IsBulk("274.0317"), IsInteger(1966377780197924),
                        IsTexts({"-9.14000004529953", "38.72000121147922"})})}));
}

TEST_F(GeoCommands, StoresPlacesOrDistances) {
  TakeEvents();
  Run("GEOSEARCHSTORE", "near", "cities", "FROMMEMBER", "porto", "BYRADIUS", 300, "km", "STOREDIST");
  EXPECT_THAT(Run("ZRANGE", "near", 0, -1, "WITHSCORES"), IsTexts({"porto", "0", "lisbon", "274.0316892824348"}));
  EXPECT_THAT(Run("GEORADIUS", "cities", -9, 39, 100, "km", "STORE", "cities"), IsInteger(1));
  EXPECT_THAT(Run("GEORADIUS", "missing", 0, 0, 1, "m", "STORE", "near"), IsInteger(0));
  EXPECT_THAT(TakeEvents(), ElementsAre("geosearchstore near", "georadiusstore cities", "del near"));
}

TEST_F(GeoCommands, RefusesASearchThatIsNotWellDefined) {
  EXPECT_THAT(Run("GEORADIUS", "cities", 0, 0, -1, "m"), IsError("ERR radius cannot be negative"));
  EXPECT_THAT(Run("GEORADIUS", "cities", 0, 0, 1, "yd"), IsError("ERR unsupported unit"));
  EXPECT_THAT(Run("GEORADIUS", "cities", 0, 0, 1, "m", "ANY"), IsError("ERR the ANY argument requires COUNT"));
  EXPECT_THAT(Run("GEORADIUS", "cities", 0, 0, 1, "m", "WITHDIST", "STORE", "x"),
              IsError("ERR STORE option in GEORADIUS"));
  EXPECT_THAT(Run("GEORADIUS_RO", "cities", 0, 0, 1, "m", "STORE", "x"), IsError("ERR syntax error"));
  EXPECT_THAT(Run("GEORADIUSBYMEMBER", "cities", "paris", 1, "m"), IsError("ERR could not decode"));
  EXPECT_THAT(Run("GEOSEARCH", "cities", "BYRADIUS", 1, "m", "ASC", "ASC"), IsError("ERR exactly one of FROMMEMBER"));
}

TEST_F(GeoCommands, PolygonMayBeConcaveAndSpanTheMap) {
  Run("GEOADD", "map", -150, 30, "west", 0, 30, "notch", 150, 30, "east", 0, -20, "south");
  EXPECT_THAT(Run("GEOSEARCH", "map", "BYPOLYGON", 5, -170, -40, 170, -40, 170, 60, 0, 0, -170, 60),
              IsTextsInAnyOrder({"west", "east", "south"}));
}

}  // namespace
}  // namespace ketch
