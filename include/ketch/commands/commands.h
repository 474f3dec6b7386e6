#pragma once

#include <span>
#include <string>
#include <string_view>

namespace ketch {

class Client;
class CommandTable;
class Dispatcher;

// Adds the commands that need nothing but the keyspace and the client.
void AddDataCommands(CommandTable& table);

// A line of CLIENT LIST. `running` is the request that the client is in the middle of.
std::string DescribeClient(Dispatcher& dispatcher, const Client& client,
                           std::span<const std::string_view> running = {});

}  // namespace ketch
