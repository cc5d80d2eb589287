#include "tests/support/files.h"

#include <spdlog/sinks/ostream_sink.h>
#include <spdlog/spdlog.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "host/report/output_file.h"

namespace ila::testing {

Scratch::Scratch() {
  std::string name = std::filesystem::temp_directory_path() / "ila-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Scratch::Write(const std::string& name, std::string_view content) const {
  std::filesystem::create_directories((path_ / name).parent_path());
  WriteFile(path_ / name, content);
  return path_ / name;
}

std::string ReadFile(const std::filesystem::path& path) {
  const std::ifstream file(path, std::ios::binary);
  EXPECT_TRUE(file.good()) << path;
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

std::vector<std::string> Split(const std::string& text, char separator) {
  return absl::StrSplit(text.ends_with('\n') ? text.substr(0, text.size() - 1) : text, separator);
}

std::string Replace(const std::string& text, const std::string& from, const std::string& to) {
  EXPECT_NE(text.find(from), std::string::npos) << from;
  return absl::StrReplaceAll(text, {{from, to}});
}

std::string ErrorOf(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::exception& error) {
    return error.what();
  }
  return "no error";
}

std::string WarningsOf(const std::function<void()>& action) {
  std::ostringstream log;
  const absl::Cleanup restore = [usual = spdlog::default_logger()] { spdlog::set_default_logger(usual); };
  spdlog::set_default_logger(
      std::make_shared<spdlog::logger>("test", std::make_shared<spdlog::sinks::ostream_sink_mt>(log)));
  spdlog::set_pattern("%v");
  action();
  return log.str();
}

std::string SourcePath(const std::string& name) { return std::filesystem::path(ILA_SOURCE_DIR) / name; }

std::string DataPath(const std::string& name) {
  const char* folder = std::getenv("ILA_DATA");
  return std::filesystem::path(folder != nullptr ? folder : SourcePath("../shared/data")) / name;
}

}  // namespace ila::testing
