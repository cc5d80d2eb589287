// Files for tests: scratch folders, and the real data where it is present.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace ila::testing {

// A new, empty folder that is removed afterwards.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] std::string operator/(const std::string& name) const { return path_ / name; }

  // Makes any folders that the name needs. Returns the file's path.
  std::string Write(const std::string& name, std::string_view content) const;  // NOLINT(modernize-use-nodiscard)

 private:
  std::filesystem::path path_;
};

std::string ReadFile(const std::filesystem::path& path);

std::vector<std::string> Split(const std::string& text, char separator);

// `text` with every `from` replaced. The test fails if there is none.
std::string Replace(const std::string& text, const std::string& from, const std::string& to);

// The message of the exception that `action` throws, or "no error".
std::string ErrorOf(const std::function<void()>& action);

// What `action` logs.
std::string WarningsOf(const std::function<void()>& action);

// A file of the source tree.
std::string SourcePath(const std::string& name);

// A file of the evaluation data: under $ILA_DATA, or else ../shared/data beside the source tree.
std::string DataPath(const std::string& name);

#define ILA_NEEDS_DATA()                                                 \
  if (!std::filesystem::exists(::ila::testing::DataPath("drives.json"))) \
  GTEST_SKIP() << "needs the evaluation data; set ILA_DATA to its folder"

}  // namespace ila::testing
