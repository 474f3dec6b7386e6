#include "ketch/containers/deadline_tree.h"

#include <algorithm>

namespace ketch {

size_t DeadlineTree::MostUrgentChild(size_t parent) const {
  const uint64_t* const children = &node(parent * kFanOut + 1);
  return static_cast<size_t>(std::max_element(children, children + kFanOut) - &node(0));
}

size_t DeadlineTree::EarliestGroup() const {
  size_t index = 0;
  while (index < first_leaf_) index = MostUrgentChild(index);
  return index - first_leaf_;
}

size_t DeadlineTree::DrawTimedGroup(Random& random) const {
  size_t index = 0;
  while (index < first_leaf_) {
    const size_t child = index * kFanOut + 1 + random.Below(kFanOut);
    if (node(child) != 0) index = child;
  }
  return index - first_leaf_;
}

void DeadlineTree::Allocate() {
  if (nodes_.size() != 0) return;
  for (size_t width = 1; width < groups_; width *= kFanOut) first_leaf_ += width;
  nodes_ = ZeroedBlock((first_leaf_ + groups_ + kFanOut) * sizeof(uint64_t));
}

void DeadlineTree::Lower(size_t group, Time time) {
  if (time == kNever) return;
  Allocate();
  const uint64_t urgency = UrgencyOf(time);
  for (size_t index = first_leaf_ + group; node(index) < urgency; index = (index - 1) / kFanOut) {
    node(index) = urgency;
    if (index == 0) break;
  }
}

Time DeadlineTree::Revise(size_t index, Time now, FunctionRef<Time(size_t)> revised) {
  if (TimeOf(node(index)) > now) return TimeOf(node(index));
  if (index >= first_leaf_) {
    node(index) = UrgencyOf(revised(index - first_leaf_));
    return kNever;
  }
  Time others = kNever;
  for (size_t child = 1; child <= kFanOut; ++child)
    others = std::min(others, Revise(index * kFanOut + child, now, revised));
  node(index) = node(MostUrgentChild(index));
  return others;
}

void DeadlineTree::Raise(size_t group, Time time) {
  if (nodes_.size() == 0) return;
  size_t index = first_leaf_ + group;
  node(index) = UrgencyOf(time);
  while (index > 0) {
    index = (index - 1) / kFanOut;
    node(index) = node(MostUrgentChild(index));
  }
}

}  // namespace ketch
