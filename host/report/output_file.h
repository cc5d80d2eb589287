// A file that says so when it cannot be written.
#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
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

// Has `write` fill the folder that it is given, and only then moves those files into `folder`. So a run that fails
// costs none that were there.
void WriteAllOrNone(const std::filesystem::path& folder,
                    const std::function<void(const std::filesystem::path&)>& write);

}  // namespace ila
