#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/acl/user.h"
#include "ketch/config/settings.h"

namespace ketch {

using Users = std::map<std::string, User, std::less<>>;

inline constexpr std::string_view kDefaultUser = "default";

// Both throw an OperatorError that names the place of each fault, and quotes nothing that may be a password.
std::vector<UserLine> ReadAclFile(std::string_view bytes, std::string_view path, const CommandTable& commands,
                                  const Settings& settings);

// The result always has the default user, who may do anything without a password unless a line says otherwise.
Users BuildUsers(std::span<const UserLine> lines, const CommandTable& commands, const Settings& settings);

}  // namespace ketch
