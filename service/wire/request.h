// Set-ups and packets, to and from the wire. Decoding checks only what the structs cannot express; the monitor
// validates the rest.
#pragma once

#include "absl/status/status.h"
#include "ila/packet.h"
#include "ila/setup.h"
#include "ila/v1/ila.pb.h"

namespace ila::wire {

void Encode(const Setup& setup, v1::Setup* out);
void Encode(const Packet& packet, v1::Packet* out);

// An option that is absent keeps the value that `out` has.
absl::Status Decode(const v1::Setup& setup, Setup& out);
// The images in `out` point into `packet`.
absl::Status Decode(const v1::Packet& packet, Packet& out);

}  // namespace ila::wire
