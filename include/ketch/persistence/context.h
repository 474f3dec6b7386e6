#pragma once

#include "ketch/base/clock.h"

namespace ketch {

class ChangeFeed;
class CommandTable;
class Gates;
class Keyspace;
struct Settings;

// What the parts that write the data out use of the rest of the server.
struct PersistenceContext {
  const Settings& settings;
  const Clock& clock;
  Keyspace& keyspace;
  CommandTable& commands;
  ChangeFeed& feed;
  Gates& gates;
};

}  // namespace ketch
