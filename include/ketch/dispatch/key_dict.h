#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

#include "ketch/containers/keyed_node.h"
#include "ketch/dispatch/key_map.h"

// For what a feature knows about names, where clients decide how many there are. A standard hash map would move them
// all at once when it grows.
namespace ketch {

// Node derives from KeyedNode<Node>.
template <typename Node>
class NameDict : public Dict<Node> {
 public:
  Node& FindOrAdd(Key name) {
    Node* const found = this->Find(name);
    return found != nullptr ? *found : this->Insert(Node::Make(name.name), name.hash);
  }

  void Erase(const Node& node) { this->Extract(Key(node.key())); }
};

// The same for the keys of all databases. Node also has a member `size_t database`.
template <typename Node>
class KeyDict {
 public:
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  Node* Find(KeyRef key) {
    const auto dict = dicts_.find(key.database);
    return dict == dicts_.end() ? nullptr : dict->second.Find(key.key);
  }

  Node& FindOrAdd(KeyRef key) {
    NameDict<Node>& dict = dicts_[key.database];
    size_ -= dict.size();
    Node& node = dict.FindOrAdd(key.key);
    size_ += dict.size();
    node.database = key.database;
    return node;
  }

  void Erase(const Node& node) {
    const auto dict = dicts_.find(node.database);
    dict->second.Erase(node);
    --size_;
    if (dict->second.empty()) dicts_.erase(dict);
  }

  void EraseAllIn(size_t database) {
    if (const auto dict = dicts_.extract(database)) size_ -= dict.mapped().size();
  }

  // `visit` must neither add nor erase.
  template <typename Visit>
  void ForEachIn(size_t database, Visit visit) {
    const auto dict = dicts_.find(database);
    if (dict != dicts_.end()) dict->second.Sweep(0, SIZE_MAX, visit);
  }

 private:
  std::map<size_t, NameDict<Node>> dicts_;  // By database. None is empty.
  size_t size_ = 0;
};

}  // namespace ketch
