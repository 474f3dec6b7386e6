#pragma once

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "ketch/cluster/message.h"

// Messages as Redis lays them out on the cluster bus. Of a node's two ports for clients, the one that matches the
// `security` of the bus comes first.
namespace ketch::cluster {

class MalformedMessage : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

std::string EncodeMessage(const Message& message, Security security);

// The size of the message that `bytes` begin with, or nothing if too few have come to tell. Throws MalformedMessage if
// no message of its type can have that size, so nobody needs to buffer one that is oversized. A publication's channel
// and payload may each be as long as `longest_string`.
std::optional<size_t> MessageSize(std::string_view bytes, size_t longest_string);

// Takes the bytes that MessageSize has counted. Throws MalformedMessage.
Message DecodeMessage(std::string_view bytes, Security security);

}  // namespace ketch::cluster
