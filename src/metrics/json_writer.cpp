#include "ketch/metrics/json_writer.h"

#include <cmath>
#include <utility>

#include "ketch/base/json_text.h"

namespace ketch {

JsonWriter& JsonWriter::Key(std::string_view name) {
  Text(name);
  text_ += ':';
  after_value_ = false;
  return *this;
}

void JsonWriter::Text(std::string_view bytes) {
  Append("\"");
  text_ += EscapeForJson(bytes);
  text_ += '"';
}

void JsonWriter::Number(double value) { std::isfinite(value) ? Append(NumberText(value)) : Null(); }

void JsonWriter::Append(std::string_view token) {
  if (std::exchange(after_value_, true)) text_ += ',';
  text_ += token;
}

void JsonWriter::Enclose(char opening, FunctionRef<void()> write_inside, char closing) {
  Append({&opening, 1});
  after_value_ = false;
  write_inside();
  text_ += closing;
  after_value_ = true;
}

}  // namespace ketch
