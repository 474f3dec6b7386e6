#include "ketch/acl/foreign_commands.h"

#include <algorithm>
#include <iterator>
#include <vector>

#include "ketch/base/text.h"

namespace ketch {
namespace {

struct ForeignFamily {
  std::string_view prefix;
  std::string_view members;  // Separated by spaces. Without any, the prefix may have any ending.
};

constexpr ForeignFamily kForeignFamilies[] = {
    {"ar", "count del delrange get getrange grep info insert lastitems len mget mset next op ring scan seek set"},
    {"v", "add card dim emb getattr info ismember links randmember range rem setattr sim"},
    {"cluster|", "cancelslotmigrations getslotmigrations migrateslots migration syncslots"},
    {"json.",
     "arrappend arrindex arrinsert arrlen arrpop arrtrim clear debug del forget get merge mget mset numincrby "
     "nummultby numpowby objkeys objlen resp set strappend strlen toggle type"},
    {"ft.",
     "_aliasaddifnx _aliasdelifx _alterifnx _createifnx _debug _dropifx _dropindexifx _list add aggregate aliasadd "
     "aliasdel aliasupdate alter config create cursor del dictadd dictdel dictdump drop dropindex explain explaincli "
     "get hybrid info internal_update mget profile search spellcheck sugadd sugdel sugget suglen synadd syndump "
     "synupdate tagvals"},
    {"ft.config|", "get help set"},
    {"ft.cursor|", "del gc profile read"},
    {"json.debug|", ""},
    {"ts.",
     "add alter create createrule decrby del deleterule get incrby info madd mget mrange mrevrange queryindex range "
     "revrange"},
    {"bf.", "add card debug exists info insert load loadchunk madd mexists reserve scandump"},
    {"cf.", "add addnx compact count debug del exists info insert insertnx loadchunk mexists reserve scandump"},
    {"cms.", "incrby info initbydim initbyprob merge query"},
    {"topk.", "add count incrby info list query reserve"},
    {"tdigest.", "add byrank byrevrank cdf create info max merge min quantile rank reset revrank trimmed_mean"},
    {"cl.", "throttle"},

    // Modules' internal commands, and modules whose commands vary from release to release.
    {"_ft.", ""},
    {"search.", ""},
    {"timeseries.", ""},
    {"graph.", ""},
    {"rg.", ""},
    {"ai.", ""},
    {"ldap.", ""},
};

bool IsListed(std::string_view name, std::string_view list) {
  const std::vector<std::string_view> names = Split(list, ' ');
  return std::find(names.begin(), names.end(), name) != names.end();
}

}  // namespace

bool IsForeignCommand(std::string_view name) {
  return std::any_of(std::begin(kForeignFamilies), std::end(kForeignFamilies), [&](const ForeignFamily& family) {
    if (!name.starts_with(family.prefix) || name == family.prefix) return false;
    return family.members.empty() || IsListed(name.substr(family.prefix.size()), family.members);
  });
}

bool IsForeignCategory(std::string_view name) {
  return IsListed(name, "array bloom cms cuckoo graph json search tdigest timeseries topk");
}

}  // namespace ketch
