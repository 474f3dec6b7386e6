#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>

namespace ketch {

struct DispatchStats {
  uint64_t commands = 0;
  uint64_t pipelines = 0;  // Runs of requests that came together.
  uint64_t pipelined_requests = 0;
  uint64_t error_replies = 0;
  uint64_t unexpected_error_replies = 0;  // To a primary's commands, or a replica's.
  std::map<std::string, uint64_t, std::less<>> errors_by_code;
  uint64_t connections = 0;
  uint64_t query_buffer_disconnections = 0;
  uint64_t output_buffer_disconnections = 0;
  uint64_t rejected_connections = 0;
  uint64_t evicted_clients = 0;
  std::array<uint64_t, 6> access_denials = {};  // By DenialReason.
};

}  // namespace ketch
