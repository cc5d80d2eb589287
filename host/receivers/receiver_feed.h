// A receiver's bytes and its base's, turned into packets.
#pragma once

#include "host/receivers/base_link.h"
#include "host/receivers/log_decoder.h"
#include "ila/setup.h"

namespace ila {

namespace saved {
class ReceiverFeed;
}

class ReceiverFeed {
 public:
  explicit ReceiverFeed(const Setup& setup)
      : almanac_(setup.near_time_ns), link_(almanac_.navigation, setup.base_position) {}
  ReceiverFeed(const ReceiverFeed&) = delete;
  ReceiverFeed& operator=(const ReceiverFeed&) = delete;

  void Feed(const Packet& packet);
  // Returns false if the next epoch needs more bytes. If the monitor's `last_ns` has just passed the epoch, as other
  // sensors' packets make it, the packet follows that by a nanosecond, and its ranges keep their own time.
  bool Next(std::optional<std::int64_t> last_ns, Packet& packet);
  // The monitor has refused the last one for its time.
  void CountLate() { ++late_epochs_; }

  // Of the last epoch, or before the first.
  [[nodiscard]] bool lacks_ephemerides() const { return lacks_ephemerides_; }
  [[nodiscard]] std::int64_t skipped_frames() const;

  void Save(saved::ReceiverFeed& out) const;
  void Restore(const saved::ReceiverFeed& in);

 private:
  Almanac almanac_;
  LogDecoder receiver_ = LogDecoder::WithFixes();
  LogDecoder base_;
  Corrector corrector_{almanac_.navigation, std::nullopt};
  BaseLink link_;
  std::optional<std::int64_t> epoch_ns_;
  std::int64_t late_epochs_ = 0;
  bool lacks_ephemerides_ = true;
};

}  // namespace ila
