// The text of Android's GnssLogger, of any version: its header line names the columns.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "host/receivers/almanac.h"
#include "host/receivers/message.h"

namespace ila {

class AndroidDecoder {
 public:
  // A line from its "Raw" on, without its end.
  Message Decode(std::string_view line, Almanac& almanac);

  [[nodiscard]] const std::string& header() const { return header_; }

 private:
  static constexpr int kColumns = 14;

  std::string header_;
  std::array<std::size_t, kColumns> columns_{};  // Zero for one that there is not.
};

}  // namespace ila
