#include <algorithm>
#include <iterator>
#include <utility>

#include "ketch/pubsub/tracking.h"

namespace ketch {
namespace {

// The others do not overlap, apart from the empty one, which comes first. So only that and the neighbours can.
void RefuseOverlap(std::string_view prefix, const std::set<std::string>& others, std::string_view which) {
  const auto next = others.lower_bound(std::string(prefix));
  for (const auto place : {others.begin(), next == others.begin() ? next : std::prev(next), next}) {
    if (place == others.end()) continue;
    const std::string& other = *place;
    if (!prefix.starts_with(other) && !other.starts_with(prefix)) continue;
    Fail(Concat({"ERR Prefix '", prefix, "' overlaps with ", which, " prefix '", other,
                 "'. Prefixes for a single client must not overlap."}));
  }
}

void WriteRedirect(Call& call) {
  call.client.tracking_redirect ? call.reply.Integer(*call.client.tracking_redirect) : call.reply.Integer(-1);
}

}  // namespace

void Tracking::AddCommands() {
  constexpr CommandFlags kFlags = kNoScript | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "client|tracking",
       .syntax = "<ON|OFF> [REDIRECT id] [PREFIX prefix ...] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
       .summary = "Asks to be told when keys that this connection may have cached change.",
       .arity = -3,
       .flags = kFlags,
       .run = Bind<&Tracking::SetTracking>},
      {.name = "client|caching",
       .syntax = "<YES|NO>",
       .summary = "Says whether the next command's keys are tracked, under OPTIN or OPTOUT.",
       .arity = 3,
       .flags = kFlags,
       .run = Bind<&Tracking::SetCaching>},
      {.name = "client|getredir",
       .summary = "Gives the connection that gets this one's invalidations.",
       .arity = 2,
       .flags = kFlags,
       .run = WriteRedirect},
      {.name = "client|trackinginfo",
       .summary = "Describes how this connection tracks keys.",
       .arity = 2,
       .flags = kFlags,
       .run = Bind<&Tracking::ShowTracking>},
  };
  commands_.Add(group::kConnection, kCommands, this);
}

Tracking::Tracker Tracking::TakeOptions(Call& call, std::vector<Bytes>& prefixes) const {
  Arguments& args = call.args;
  Tracker wanted;
  while (!args.empty()) {
    if (args.TakeOption("REDIRECT", 1)) {
      if (wanted.redirect != 0) Fail("ERR A client can only redirect to a single other client");
      wanted.redirect = static_cast<uint64_t>(args.Take<int64_t>());
      if (clients_.Find(wanted.redirect) == nullptr) Fail("ERR The client ID you want redirect to does not exist");
    } else if (args.TakeOption("PREFIX", 1)) {
      prefixes.push_back(args.Take<Bytes>());
    } else if (args.TakeOption("BCAST")) {
      wanted.broadcast = true;
    } else if (args.TakeOption("OPTIN")) {
      wanted.opt_in = true;
    } else if (args.TakeOption("OPTOUT")) {
      wanted.opt_out = true;
    } else if (args.TakeOption("NOLOOP")) {
      wanted.no_loop = true;
    } else {
      Fail(kSyntaxError);
    }
  }
  return wanted;
}

void Tracking::CheckChange(const Tracker* present, const Tracker& wanted) {
  constexpr std::string_view kDisableFirst =
      " before disabling tracking for this client, and then re-enabling it with a different mode.";
  if (present != nullptr && present->broadcast != wanted.broadcast)
    Fail(Concat({"ERR You can't switch BCAST mode on/off", kDisableFirst}));
  if (wanted.broadcast && (wanted.opt_in || wanted.opt_out)) Fail("ERR OPTIN and OPTOUT are not compatible with BCAST");
  if (wanted.opt_in && wanted.opt_out) Fail("ERR You can't specify both OPTIN mode and OPTOUT mode");
  if (present != nullptr && ((wanted.opt_in && present->opt_out) || (wanted.opt_out && present->opt_in))) {
    Fail(Concat({"ERR You can't switch OPTIN/OPTOUT mode", kDisableFirst}));
  }
}

void Tracking::SetTracking(Call& call) {
  Arguments mode = call.args;
  call.args.Take<Bytes>();
  std::vector<Bytes> prefixes;
  Tracker wanted = TakeOptions(call, prefixes);
  if (!mode.TakeEither("ON", "OFF")) {
    Forget(call.client);
    return call.reply.Ok();
  }

  if (!wanted.broadcast && !prefixes.empty()) Fail("ERR PREFIX option requires BCAST mode to be enabled");
  const Tracker* const present = TrackerOf(call.client.id);
  CheckChange(present, wanted);
  for (auto prefix = prefixes.rbegin(); prefix != prefixes.rend(); ++prefix) {
    if (present != nullptr) RefuseOverlap(*prefix, present->prefixes, "an existing");
    RefuseOverlap(*prefix, wanted.prefixes, "another provided");
    wanted.prefixes.emplace(*prefix);
  }
  if (wanted.broadcast && prefixes.empty()) wanted.prefixes.emplace();
  Start(call.client, std::move(wanted));
  call.reply.Ok();
}

void Tracking::SetCaching(Call& call) {
  Tracker* const tracker = TrackerOf(call.client.id);
  if (tracker == nullptr)
    Fail("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled");
  const bool yes = call.args.TakeEither("YES", "NO");
  if (yes && !tracker->opt_in) Fail("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.");
  if (!yes && !tracker->opt_out) Fail("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.");
  tracker->caching = true;
  call.reply.Ok();
}

void Tracking::ShowTracking(Call& call) {
  const Tracker off;
  const Tracker* const found = TrackerOf(call.client.id);
  const Tracker& tracker = found == nullptr ? off : *found;
  const std::pair<bool, std::string_view> states[] = {
      {true, found == nullptr ? "off" : "on"},
      {tracker.broadcast, "bcast"},
      {tracker.opt_in, "optin"},
      {tracker.opt_out, "optout"},
      {tracker.caching, tracker.opt_in ? "caching-yes" : "caching-no"},
      {tracker.no_loop, "noloop"},
      {call.client.tracking_redirect_broken, "broken_redirect"},
  };
  call.reply.Map(3);
  call.reply.Bulk("flags");
  call.reply.Set(static_cast<size_t>(
      std::count_if(std::begin(states), std::end(states), [](const auto& state) { return state.first; })));
  for (const auto& [holds, name] : states) {
    if (holds) call.reply.Bulk(name);
  }
  call.reply.Bulk("redirect");
  WriteRedirect(call);
  call.reply.Bulk("prefixes");
  call.reply.BulkArray(tracker.prefixes);
}

}  // namespace ketch
