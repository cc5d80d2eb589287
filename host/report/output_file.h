// A file that says so when it cannot be written.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string_view>

namespace ila {

// Every method throws std::system_error, naming the file, on failure.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);

  void Write(std::string_view text);
  void Flush();

 private:
  void Check(bool done) const;

  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

void WriteFile(const std::filesystem::path& path, std::string_view content);

}  // namespace ila
