#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ketch/config/settings.h"

namespace ketch {

// The text of a config file that loads as `settings`, and differs from `text` as little as it can: comments, includes
// and the order of lines stay. `user_lines` take the place of the file's own. Throws OperatorError.
std::string RewriteConfig(std::string_view text, const Settings& settings, const std::vector<std::string>& user_lines);

// One word of a config file.
std::string QuoteIfNeeded(std::string_view word);

}  // namespace ketch
