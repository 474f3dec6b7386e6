#include "client_filter.h"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "client_description.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

using ClientTest = std::function<bool(const Client&)>;

// A client without a name has not got the empty one.
ClientTest HasText(std::string Client::*field, Bytes text) {
  return [=](const Client& client) { return !text.empty() && client.*field == text; };
}

ClientTest HasAddress(std::string Transport::Description::*field, Bytes address) {
  return [=](const Client& client) { return client.transport->Describe().*field == address; };
}

ClientTest ComesFrom(Bytes ip) {
  return [=](const Client& client) {
    const std::string address = client.transport->Describe().address;
    const std::string_view host = std::string_view(address).substr(0, address.rfind(':'));
    return host == ip || host == Concat({"[", ip, "]"});
  };
}

ClientTest IsOfClass(Bytes name) {
  const std::optional<ClientClass> wanted = FindClientClass(name);
  if (!wanted) Fail(Concat({"ERR Unknown client type '", name, "'"}));
  return [=](const Client& client) { return client.client_class() == wanted; };
}

ClientTest ActsAs(const AccessControl& access, Bytes user) {
  const Account* const account = access.FindAccount(user);
  if (account == nullptr) Fail(Concat({"ERR No such user '", user, "'"}));
  return [=](const Client& client) { return client.account == account; };
}

ClientTest HasSelected(Bytes word, std::string_view option, size_t databases) {
  const int64_t index = ToInteger(word, Concat({"ERR ", option, " is not an integer or out of range"}));
  if (index < 0 || std::cmp_greater_equal(index, databases))
    Fail(fmt::format("ERR {} number should be between 0 and {}", option, databases - 1));
  return [=](const Client& client) { return std::cmp_equal(client.database, index); };
}

// Whether so many seconds have passed since one of the client's times.
ClientTest HasWaited(const Time Client::*since, Bytes word, std::string_view what, Time now) {
  const Seconds least(ToInteger(word, Concat({"ERR ", what, " is not an integer or out of range"})));
  if (least <= Seconds(0)) Fail(Concat({"ERR ", what, " should be greater than 0"}));
  return [=](const Client& client) { return std::chrono::floor<Seconds>(now - client.*since) >= least; };
}

ClientTest HasLetters(Bytes letters, std::string_view known, std::string_view option,
                      std::function<std::string(const Client&)> letters_of) {
  if (letters.find_first_not_of(known) != Bytes::npos) {
    const bool negated = option.starts_with("NOT-");
    Fail(Concat({"ERR Unknown ", ToLower(option.substr(negated ? 4 : 0)), " found in the ",
                 negated ? option : "provided", " filter: ", letters}));
  }
  return [letters, letters_of = std::move(letters_of)](const Client& client) {
    return letters.find_first_not_of(letters_of(client)) == Bytes::npos;
  };
}

std::set<uint64_t> TakeClientIds(Arguments& args) {
  std::set<uint64_t> ids;
  do {
    ids.insert(static_cast<uint64_t>(args.TakeIntegerIn(1, kMaxInteger, "ERR client-id should be greater than 0")));
  } while (!args.empty() && ParseInteger(args.Peek()));
  return ids;
}

}  // namespace

ClientFilter::ClientFilter(Call& call, Arguments args, bool spares_caller)
    : call_(call), spares_caller_(spares_caller) {
  while (!args.empty()) {
    if (args.TakeOption("SKIPME", 1)) {
      spares_caller_ = args.TakeEither("YES", "NO");
    } else if (args.TakeOption("ID", 1)) {
      ids_ = TakeClientIds(args);
    } else if (args.TakeOption("NOT-ID", 1)) {
      other_ids_.merge(TakeClientIds(args));
    } else {
      const std::string option = ToUpper(args.Take<Bytes>());
      const bool negated = option.starts_with("NOT-");
      Test test = MakeTest(option, std::string_view(option).substr(negated ? 4 : 0), args.Take<Bytes>());
      tests_[option] = negated ? std::not_fn(std::move(test)) : std::move(test);
    }
  }
}

ClientFilter::Test ClientFilter::MakeTest(std::string_view option, std::string_view name, Bytes value) const {
  Dispatcher& dispatcher = call_.dispatcher;
  if (option == "MAXAGE") return HasWaited(&Client::created, value, "maxage", call_.now());
  if (option == "IDLE") return HasWaited(&Client::last_active, value, "idle", call_.now());
  if (name == "TYPE") return IsOfClass(value);
  if (name == "USER") return ActsAs(dispatcher.clients().access(), value);
  if (name == "ADDR") return HasAddress(&Transport::Description::address, value);
  if (name == "LADDR") return HasAddress(&Transport::Description::local_address, value);
  if (name == "IP") return ComesFrom(value);
  if (name == "NAME") return HasText(&Client::name, value);
  if (name == "LIB-NAME") return HasText(&Client::library_name, value);
  if (name == "LIB-VER") return HasText(&Client::library_version, value);
  if (name == "DB") return HasSelected(value, option, call_.keyspace.databases().size());
  if (name == "CAPA") return HasLetters(value, kClientCapabilities, option, CapabilitiesOf);
  if (name != "FLAGS") Fail(kSyntaxError);
  return HasLetters(value, kClientFlags, option, std::bind_front(FlagsOf, std::cref(dispatcher.watched())));
}

std::vector<Client*> ClientFilter::Select() const {
  std::vector<Client*> selected;
  for (const auto& [id, each] : call_.dispatcher.clients().all()) {
    Client* const client = each;
    if (client->state() == Client::State::kClosing || (spares_caller_ && client == &call_.client)) continue;
    if ((!ids_.empty() && !ids_.contains(id)) || other_ids_.contains(id)) continue;
    if (std::all_of(tests_.begin(), tests_.end(), [&](const auto& test) { return test.second(*client); }))
      selected.push_back(client);
  }
  return selected;
}

}  // namespace ketch
