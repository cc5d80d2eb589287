#include "host/checks/motion_log.h"

#include <algorithm>

namespace ila {
namespace {

constexpr double kShortestSampleS = 0.19;
// While ranges come, a sample waits this long for the next.
constexpr double kLongestSampleS = 1.3;
constexpr double kKeptS = 60;
constexpr std::size_t kMostSamples = 512;
constexpr double kCoveredShare = 0.45;

}  // namespace

// The shift is taken in the frame of the step's middle.
void MotionLog::Add(Sensor sensor, const Pose& step, double duration_s) {
  const Eigen::Vector3d turn = Log(step.rotation);
  sums_.at(IndexOf(sensor)).shift_m += (Exp(-turn / 2) * step.translation_m).head<2>();
  AddTurn(sensor, turn.z(), duration_s);
}

void MotionLog::AddTurn(Sensor sensor, double turn_rad, double duration_s) {
  Sum& sum = sums_.at(IndexOf(sensor));
  sum.turn_rad += turn_rad;
  sum.duration_s += duration_s;
}

std::optional<SensorMotion> MotionLog::Sum::Take(double sample_s) {
  std::optional<SensorMotion> motion;
  if (duration_s > kCoveredShare * sample_s) motion = {shift_m / duration_s, turn_rad / duration_s};
  *this = {};
  return motion;
}

bool MotionLog::Close(std::int64_t time_ns, const std::optional<GroundVelocity>& ranges) {
  const double duration_s = Seconds(time_ns - start_ns_.value_or(time_ns));
  if (start_ns_ && duration_s < (start_ranges_ && !ranges ? kLongestSampleS : kShortestSampleS) &&
      (start_ranges_ || !ranges))
    return false;
  MotionSample sample{time_ns, duration_s};
  std::ranges::transform(sums_, sample.motions.begin(), [&](Sum& sum) { return sum.Take(duration_s); });
  if (ranges && start_ranges_) {
    sample.ranges = {(ranges->velocity_mps + start_ranges_->velocity_mps) / 2,
                     std::max(ranges->sigma_mps, start_ranges_->sigma_mps),
                     std::min(ranges->satellites, start_ranges_->satellites)};
  }
  start_ns_ = time_ns;
  start_ranges_ = ranges;
  if (duration_s == 0) return false;
  if (duration_s > 2 * kLongestSampleS) sample = {time_ns, duration_s};  // A mean over a gap says nothing.
  samples_.push_back(sample);
  ForgetBefore(time_ns - Nanoseconds(kKeptS));
  return true;
}

void MotionLog::ForgetBefore(std::int64_t time_ns) {
  while (!samples_.empty() && (samples_.front().time_ns < time_ns || samples_.size() > kMostSamples))
    samples_.pop_front();
}

void MotionLog::Transfer(saved::Archive& archive) {
  archive(sums_, start_ns_, start_ranges_);
  archive.Sequence(samples_, kMostSamples);
}

}  // namespace ila
