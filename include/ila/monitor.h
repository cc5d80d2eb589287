// The integrity monitor of one vehicle, in-process.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "ila/packet.h"
#include "ila/reply.h"
#include "ila/setup.h"

namespace ila {

enum class BackendKind : std::uint8_t { kAuto, kCuda, kCpu, kReference };

// Where the per-landmark work runs.
struct Compute {
  BackendKind backend = BackendKind::kAuto;
  int threads = 0;  // The most that a large epoch may use on the CPU. Zero for all cores.
};

// Answers one vehicle's epochs in order, here or on a server. Not thread-safe.
class Attender {
 public:
  virtual ~Attender() = default;

  // A packet that is malformed, or not later than the last, gives INVALID_ARGUMENT, and one past a limit
  // RESOURCE_EXHAUSTED. The message starts with the field's name, and nothing has changed.
  virtual absl::StatusOr<Reply> Attend(const Packet& packet) = 0;
};

class Monitor : public Attender {
 public:
  // Fails, naming the field, if the set-up is not valid, or with the cause if the back end cannot be had.
  static absl::StatusOr<std::unique_ptr<Monitor>> Create(const Setup& setup, const Compute& compute = {});

  [[nodiscard]] virtual std::string backend_name() const = 0;
};

}  // namespace ila
