// One stream's set-up, packets and replies in a file. docs/formats.md has the layout.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "ila/packet.h"
#include "ila/reply.h"
#include "ila/setup.h"

namespace ila {

namespace v1 {
class Packet;
}

using OwnedFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

// Each record is handed to the system at once, so a crash loses the last one at most.
class RecordingWriter {
 public:
  // Makes a new file, and never replaces one. After any failure, drop the writer; the file reads up to there.
  absl::Status Open(const std::filesystem::path& path, const Setup& setup);
  absl::Status Add(const v1::Packet& packet, const Reply& reply);

 private:
  absl::Status Write(const std::string& request, const std::string& reply);
  [[nodiscard]] absl::Status Failure() const;

  std::filesystem::path path_;
  OwnedFile file_{nullptr, std::fclose};
};

// Its methods throw std::runtime_error, naming the file, if it is not a recording or is damaged before its end.
class RecordingReader {
 public:
  explicit RecordingReader(std::filesystem::path path);
  ~RecordingReader();

  [[nodiscard]] const Setup& setup() const { return setup_; }
  // Returns false at the end. The packet's image lasts until the next call.
  bool Next(Packet& packet);
  // Whether this is, to the last bit, the reply that the last packet got. Timings and per-pixel arrays do not count.
  [[nodiscard]] bool Matches(const Reply& reply) const;
  // After the end: whether a part of a record was left over.
  [[nodiscard]] bool cut_short() const { return cut_short_; }

 private:
  bool ReadRecord();
  [[noreturn]] void Fail(const std::string& cause) const;

  std::filesystem::path path_;
  OwnedFile file_;
  Setup setup_;
  std::unique_ptr<v1::Packet> packet_;
  std::string request_;
  std::string reply_;
  std::int64_t records_ = 0;
  bool cut_short_ = false;
};

}  // namespace ila
