#include "ketch/metrics/prometheus.h"

#include <gmock/gmock.h>

namespace ketch {
namespace {

using testing::HasSubstr;
using testing::Not;

TEST(ToPrometheus, SectionDecidesBetweenCounterAndGauge) {
  const std::string text = ToPrometheus(
      "# Memory\r\nused_memory:12345678901\r\nused_memory_human:11.50G\r\npeak_perc:12.5%\r\n\r\n"
      "# Stats\r\ntotal_commands_processed:7\r\ninstantaneous_ops_per_sec:3\r\n");
  EXPECT_THAT(text, HasSubstr("# TYPE ketch_used_memory gauge\nketch_used_memory 12345678901\n"));
  EXPECT_THAT(text, HasSubstr("\nketch_peak_perc 12.5\n"));
  EXPECT_THAT(text, HasSubstr(" counter\nketch_commands_processed_total 7\n"));
  EXPECT_THAT(text, HasSubstr(" gauge\nketch_instantaneous_ops_per_second 3\n"));
  EXPECT_THAT(text, Not(HasSubstr("human")));
}

TEST(ToPrometheus, RowsBecomeLabelsAndTimesBecomeSeconds) {
  const std::string text = ToPrometheus(
      "# Commandstats\r\ncmdstat_client|id:calls=2,usec=1500,usec_per_call=750.00\r\n"
      "# Errorstats\r\nerrorstat_A\"B:count=4\r\n"
      "# Latencystats\r\nlatency_percentiles_usec_get:p50=250,p99.9=500\r\n"
      "# Keyspace\r\ndb0:keys=1,avg_ttl=2500\r\ndb12:keys=5,avg_ttl=0\r\n");
  EXPECT_THAT(text, HasSubstr("\nketch_command_seconds_total{command=\"client|id\"} 0.0015\n"));
  EXPECT_THAT(text, HasSubstr("\nketch_errors_total{code=\"A_B\"} 4\n"));
  EXPECT_THAT(text, HasSubstr("\nketch_command_latency_seconds{command=\"get\",percentile=\"99.9\"} 0.0005\n"));
  EXPECT_THAT(text, HasSubstr("\nketch_db_keys{db=\"0\"} 1\nketch_db_keys{db=\"12\"} 5\n"));
  EXPECT_THAT(text, HasSubstr("\nketch_db_avg_ttl_seconds{db=\"0\"} 2.5\n"));
}

TEST(ToPrometheus, StatusesAreNumbersAndDescriptionsAreLabels) {
  const std::string text = ToPrometheus("# Replication\r\nrole:slave\r\nmaster_link_status:down\r\n");
  EXPECT_THAT(text, HasSubstr("\nketch_info{role=\"slave\"} 1\n"));
  EXPECT_THAT(text, HasSubstr("\nketch_master_link_status 0\n"));
}

}  // namespace
}  // namespace ketch
