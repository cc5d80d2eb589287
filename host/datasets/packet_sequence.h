// Merges a drive's sensors into packets. No packet depends on input later than its time.
#pragma once

#include "host/datasets/drive.h"

namespace ila {

class PacketSequence {
 public:
  // The drive must outlive this. With a `rate_hz`, a row is due at least that often.
  explicit PacketSequence(const Drive& drive, double rate_hz = 0);

  // Returns false at the end.
  bool Next(Packet& packet);
  // Whether the rate calls for a row at the last packet. Without that, only an epoch makes one.
  [[nodiscard]] bool row_is_due() const { return period_ns_ > 0 && last_ns_ == row_ns_; }

  // From 0 to 1.
  [[nodiscard]] double progress() const;

 private:
  // When the next row is due by the rate, if that is before the next epoch.
  [[nodiscard]] std::int64_t TickNs(std::int64_t epoch_ns) const;
  // Takes the samples up to the packet's time, and brings that forward if they are too many for one step.
  void TakeImu(Packet& packet);

  const Drive& drive_;
  std::int64_t period_ns_;
  RangeReader read_gnss_;     // Null after the last.
  std::optional<Gnss> gnss_;  // Read, and not yet due.
  ImuReader read_imu_;
  std::optional<ImuSample> imu_;
  std::size_t next_gnss_ = 0;
  std::size_t next_frame_ = 0;
  std::optional<std::int64_t> last_ns_;
  std::optional<std::int64_t> row_ns_;
  std::int64_t input_ns_ = 0;  // Of the last packet that had anything in it.
};

inline bool IsEpoch(const Packet& packet) { return packet.gnss || !packet.images.empty(); }

}  // namespace ila
