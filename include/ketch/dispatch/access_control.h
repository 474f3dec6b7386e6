#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "ketch/dispatch/call.h"

namespace ketch {

// Whom a client acts as.
struct Account {
  std::string name;
};

// The first four are in the order in which a request is checked.
enum class DenialReason : uint8_t { kDatabase, kCommand, kKey, kChannel, kAuth, kCertificate };

// What commands and limits need to know about users. The refusal of commands is a gate's work.
class AccessControl {
 public:
  // Whether a client that has not authenticated is refused everything else.
  virtual bool LoginRequired() const = 0;

  // Ends the command with WRONGPASS unless the password is that user's.
  virtual void LogIn(Call& call, std::string_view user, std::string_view password) = 0;

  virtual const Account* FindAccount(std::string_view name) const = 0;

  // Whether the client's user may run this request, whose arity is right, in that database. It leaves no trace.
  virtual bool Permits(const Client& client, const Request& request, size_t database) const = 0;

  // For a command that reads keys which its arguments do not name.
  virtual bool MayReadAnyKey(const Call& call) const = 0;

 protected:
  ~AccessControl() = default;
};

}  // namespace ketch
