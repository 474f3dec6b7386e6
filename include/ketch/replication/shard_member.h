#pragma once

#include <string>
#include <string_view>

namespace ketch {

// A cluster's node, as replication sees it.
//
// A primary has a note for its replicas: what a successor must know besides the data. It travels in each full sync, and
// in the stream whenever it changes, so a replica always has the note that goes with its data. Redis passes over both.
class ShardMember {
 public:
  // The data has been loaded at the start.
  virtual void OnLoaded() = 0;

  virtual std::string_view node_id() const = 0;
  virtual std::string NoteForReplicas() const = 0;

  // It may come from inside one of the primary's commands.
  virtual void OnNoteFromPrimary(std::string_view note) = 0;

 protected:
  ~ShardMember() = default;
};

}  // namespace ketch
