// The one place that reads text. It undoes byte-order marks, UTF-16, no-break spaces and every kind of line end.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "host/datasets/byte_source.h"
#include "host/datasets/input_error.h"

namespace ila {

class TextFile {
 public:
  // Throws InputError if the file cannot be read, as every other method does.
  explicit TextFile(std::filesystem::path path);

  // Moves to the next line. Returns false at the end.
  bool Next();
  // Makes the next Next() stay on this line.
  void PutBack() { put_back_ = true; }
  // Makes the current line end before `column`, unterminated. The rest is the next line.
  void BreakAt(std::size_t column);

  // In UTF-8, without its line end. A power cut leaves zero bytes where lines were, and what has any is kLostLine,
  // which is a record of no format.
  static constexpr std::string_view kLostLine = "<zero-bytes>";
  static constexpr std::string_view kLostCause = "has zero bytes here, as after a power cut";
  [[nodiscard]] std::string_view line() const { return line_; }
  [[nodiscard]] int line_number() const { return line_number_; }
  // Whether the file ends within this line, as one that was cut short does.
  [[nodiscard]] bool unterminated() const { return unterminated_; }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  // "path:line: cause"
  [[nodiscard]] std::string Locate(std::string_view cause) const;
  [[noreturn]] void Fail(std::string_view cause) const { throw RecordError(Locate(cause)); }
  // For a reader to which the lines before and after a hole must not pass for neighbours.
  void RefuseIfLost() const;

  // All remaining lines, joined by newlines. For small files.
  std::string Rest();

 private:
  enum class Encoding : std::uint8_t { kUnknown, kUtf8, kUtf16Little, kUtf16Big };

  bool Fill();
  void DetectEncoding();
  void DecodeUtf16();

  std::filesystem::path path_;
  ByteSource source_;
  Encoding encoding_ = Encoding::kUnknown;
  std::string raw_;   // Read, and not yet decoded.
  std::string text_;  // Decoded; `start_` is where the next line begins.
  std::size_t start_ = 0;
  std::string_view line_;
  std::string plain_line_;  // What `line_` views if it is not as the file has it.
  std::string broken_off_;
  int line_number_ = 0;
  bool put_back_ = false;
  bool unterminated_ = false;
};

}  // namespace ila
