#include "host/datasets/packet_sequence.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace ila {
namespace {

constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max();
// Between epochs farther apart than this, odometry and the IMU go in packets of their own: the estimator is linear in
// each step.
constexpr std::int64_t kLongestStepNs = kNsPerS * 11 / 10;
// An epoch that is this share of the period late stands for the row that is due, since receivers' tags jitter.
constexpr double kJitterShare = 0.02;
// Rows go on for this long after the last input of any sensor.
constexpr std::int64_t kLongestSilenceNs = 60 * kNsPerS;

// The last packet had to hold its newest sample. The next sample shows what that missed, and this packet makes it up.
std::optional<Motion> MotionSince(std::span<const OdometrySample> samples, std::int64_t last_ns, std::int64_t time_ns) {
  std::optional<Motion> motion = IntegrateOdometry(samples, last_ns, time_ns);
  if (!motion || motion->start_time_ns != last_ns) return motion;
  const std::int64_t held_ns = std::ranges::upper_bound(samples, last_ns, {}, &OdometrySample::time_ns)[-1].time_ns;
  const std::optional<Motion> sent = IntegrateOdometry(samples, held_ns, last_ns);
  const std::optional<Motion> whole = IntegrateOdometry(samples, held_ns, time_ns);
  if (sent && whole) motion->start_from_end = sent->start_from_end.Inverse() * whole->start_from_end;
  return motion;
}

}  // namespace

PacketSequence::PacketSequence(const Drive& drive, double rate_hz)
    : drive_(drive),
      period_ns_(rate_hz > 0 ? Nanoseconds(1 / rate_hz) : 0),
      read_gnss_(drive.gnss.empty() ? nullptr : drive.gnss.open()),
      read_imu_(drive.imu.empty() ? nullptr : drive.imu.open()) {
  if (ImuSample first; read_imu_ && read_imu_(first)) imu_ = first;
}

std::int64_t PacketSequence::TickNs(std::int64_t epoch_ns) const {
  if (period_ns_ == 0 || !row_ns_ || !last_ns_ || *last_ns_ - input_ns_ > kLongestSilenceNs) return kNever;
  const std::int64_t tick_ns = std::max(*row_ns_ + period_ns_, *last_ns_ + 1);
  if (epoch_ns != kNever)
    return tick_ns + Nanoseconds(kJitterShare * Seconds(period_ns_)) < epoch_ns ? tick_ns : kNever;
  const bool imu_goes_on = !drive_.imu.empty() && drive_.imu.span.last_ns >= tick_ns;
  return imu_goes_on || (!drive_.odometry.empty() && drive_.odometry.back().time_ns >= tick_ns) ? tick_ns : kNever;
}

void PacketSequence::TakeImu(Packet& packet) {
  while (imu_ && imu_->time_ns <= packet.time_ns) {
    packet.imu.push_back(*imu_);
    if (!last_ns_ || imu_->time_ns >= *last_ns_ + kLongestStepNs || std::ssize(packet.imu) == kMaxImuSamples)
      packet.time_ns = imu_->time_ns;
    if (!read_imu_(*imu_)) imu_.reset();
  }
}

bool PacketSequence::Next(Packet& packet) {
  if (!gnss_ && read_gnss_ && !read_gnss_(gnss_.emplace())) {
    read_gnss_ = nullptr;
    gnss_.reset();
  }
  const std::int64_t gnss_ns = gnss_ ? gnss_->time_ns : kNever;
  const bool more_frames = drive_.footage && next_frame_ < drive_.footage->times_ns.size();
  const std::int64_t frame_ns = more_frames ? drive_.footage->times_ns[next_frame_] : kNever;
  const std::int64_t row_ns = std::min({gnss_ns, frame_ns, TickNs(std::min(gnss_ns, frame_ns))});
  packet = {.time_ns = row_ns};
  if (row_ns == kNever) return false;

  const auto& odometry = drive_.odometry;
  const auto due = std::partition_point(odometry.begin(), odometry.end(), [&](const OdometrySample& sample) {
    return last_ns_ && sample.time_ns < *last_ns_ + kLongestStepNs;
  });
  if (due != odometry.end()) packet.time_ns = std::min(packet.time_ns, due->time_ns);
  TakeImu(packet);

  if (last_ns_ && packet.time_ns > last_ns_) {
    packet.motion = MotionSince(odometry, *last_ns_, packet.time_ns);
  } else if (!last_ns_) {
    packet.prior = drive_.start;
  }
  last_ns_ = packet.time_ns;
  if (packet.time_ns == row_ns) row_ns_ = row_ns;
  if (packet.time_ns == std::min(gnss_ns, frame_ns) || packet.motion || !packet.imu.empty()) input_ns_ = packet.time_ns;
  if (packet.time_ns == gnss_ns) {
    packet.gnss = std::exchange(gnss_, std::nullopt);
    ++next_gnss_;
  }
  if (drive_.footage && packet.time_ns == frame_ns) {
    if (const std::optional<Image> image = drive_.footage->load(next_frame_++)) packet.images.push_back(*image);
  }
  return true;
}

double PacketSequence::progress() const {
  const std::size_t total = drive_.gnss.count + (drive_.footage ? drive_.footage->times_ns.size() : 0);
  return total == 0 ? 1 : static_cast<double>(next_gnss_ + next_frame_) / static_cast<double>(total);
}

}  // namespace ila
