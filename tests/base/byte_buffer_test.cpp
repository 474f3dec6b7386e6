#include "ketch/base/byte_buffer.h"

#include <string>

#include <gtest/gtest.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using ByteBufferTest = SeededTest;

TEST_F(ByteBufferTest, BehavesLikeAString) {
  ByteBuffer buffer;
  std::string model;
  for (int step = 0; step < 5000; ++step) {
    const std::string bytes = RandomBytes(OneIn(20) ? 700 : 40);
    const size_t position = random_.Below(model.size() + 1);
    if (OneIn(10)) {
      buffer.Consume(position);
      model.erase(0, position);
    } else if (OneIn(30)) {
      buffer.Truncate(position);
      model.resize(position);
    } else if (OneIn(4)) {
      buffer.Insert(position, bytes);
      model.insert(position, bytes);
    } else {
      buffer.Append(bytes);
      model += bytes;
    }
    ASSERT_EQ(buffer.view(), model);
  }
}

TEST_F(ByteBufferTest, ReusesTheRoomOfConsumedBytes) {
  ByteBuffer buffer;
  buffer.Append("x");
  const size_t capacity = buffer.capacity();
  for (int i = 0; i < 1000; ++i) {
    buffer.Append("0123456789");
    buffer.Consume(10);
  }
  EXPECT_EQ(buffer.capacity(), capacity);
}

TEST_F(ByteBufferTest, GivesMemoryBackOnlyWhenEmptyAndLarge) {
  ByteBuffer buffer;
  buffer.Append("kept");
  buffer.ReleaseIfEmpty();
  EXPECT_EQ(buffer.view(), "kept");
  buffer.Clear();
  buffer.ReleaseIfEmpty(buffer.capacity());
  EXPECT_GT(buffer.capacity(), 0);
  buffer.ReleaseIfEmpty();
  EXPECT_EQ(buffer.capacity(), 0);
}

}  // namespace
}  // namespace ketch
