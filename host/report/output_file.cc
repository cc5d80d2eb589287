#include "host/report/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <vector>

#include "absl/cleanup/cleanup.h"

namespace ila {

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "wb"), std::fclose) {
  Check(file_ != nullptr);
}

void OutputFile::Write(std::string_view text) {
  Check(std::fwrite(text.data(), 1, text.size(), file_.get()) == text.size());
}

void OutputFile::Flush() { Check(std::fflush(file_.get()) == 0); }

void OutputFile::Check(bool done) const {
  if (!done) throw std::system_error(errno, std::generic_category(), path_.string() + ": cannot be written");
}

void WriteFile(const std::filesystem::path& path, std::string_view content) {
  OutputFile file(path);
  file.Write(content);
  file.Flush();
}

void WriteAllOrNone(const std::filesystem::path& folder,
                    const std::function<void(const std::filesystem::path&)>& write) {
  namespace fs = std::filesystem;
  const fs::path unfinished = folder / (".unfinished-" + std::to_string(getpid()));
  fs::create_directories(unfinished);
  const absl::Cleanup remove = [&] {
    std::error_code ignored;
    fs::remove_all(unfinished, ignored);
  };
  write(unfinished);
  for (const fs::path& made : std::vector<fs::path>(fs::directory_iterator(unfinished), {}))
    fs::rename(made, folder / made.filename());
}

}  // namespace ila
