#pragma once

#include <string_view>

#include "ketch/metrics/json_writer.h"

namespace ketch {

// Adds what the status page shows of a text of INFO to an open object: "info", "replicas" and "commands". Fields are
// taken by name, so that one which is new to INFO never reaches this port by accident.
void WriteInfoAsJson(std::string_view info, JsonWriter& json);

}  // namespace ketch
