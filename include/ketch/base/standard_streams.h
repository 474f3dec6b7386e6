#pragma once

namespace ketch {

// Opens /dev/null for each standard stream that the program was started without. A data file would otherwise get that
// number, and with it the log's lines, or be read as an answer.
void OccupyStandardStreams();

}  // namespace ketch
