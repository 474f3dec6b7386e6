#pragma once

#include <string>
#include <string_view>

namespace ketch {

// The numbers in a text of INFO, in Prometheus's text format. Names follow from the fields' names by rule, so a new
// field needs nothing here.
std::string ToPrometheus(std::string_view info);

}  // namespace ketch
