// What one frame of a receiver's stream has given.
#pragma once

#include <optional>

#include "host/gnss/observation.h"

namespace ila {

struct Message {
  enum class Kind : std::uint8_t {
    kOther,  // Understood, or of no use here.
    kUnknown,
    kDamaged,
    kObservations,
    kUndated,  // Observations whose week is not known yet.
    kFix,      // The receiver's own position, or word that it has none.
  };

  Kind kind = Kind::kOther;
  ObservationEpoch part;        // Of an epoch, or only a station's place.
  bool ends_epoch = true;       // Otherwise the next part with another time does.
  std::optional<bool> spoofed;  // What the receiver's own detector says.
};

// The carrier of any band that RINEX has a number for. GLONASS's needs the channel.
std::optional<double> NominalCarrierHz(const SignalId& id, std::optional<int> glonass_channel);

}  // namespace ila
