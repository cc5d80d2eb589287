// A progress bar on standard error, if that is a terminal.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <string>

namespace ila::cli {

class ProgressBar {
 public:
  explicit ProgressBar(std::string label) : label_(std::move(label)) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  ~ProgressBar() {
    if (shown_percent_ >= 0) std::fputs("\r\033[K", stderr);
  }

  void Show(double share) {
    constexpr int kWidth = 40;
    const int percent = static_cast<int>(100 * share);
    if (!on_terminal_ || percent == shown_percent_) return;
    shown_percent_ = percent;
    std::fprintf(stderr, "\r%s [%-*s] %3d%%", label_.c_str(), kWidth, std::string(percent * kWidth / 100, '#').c_str(),
                 percent);
  }

 private:
  std::string label_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  int shown_percent_ = -1;
};

}  // namespace ila::cli
