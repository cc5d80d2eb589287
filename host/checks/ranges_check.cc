#include "host/checks/ranges_check.h"

#include <cmath>
#include <numbers>

#include "host/sets/matrices.h"

namespace ila {
namespace {

// A misfit counts beyond this many sigmas, and up to this many. The largest reaches the limit in this time.
constexpr double kAllowedSigmas = 2;
constexpr double kLargestSigmas = 5;
constexpr double kQuickestByRangesS = 2.5;
// What a sound sensor and the ranges may differ by, as sigmas: a speed, how far apart their stamps are, how far the
// antenna is from the axle, and a share of each turn.
constexpr double kSpeedSigmaMps = 0.15;
constexpr double kStampSigmaS = 0.2;
constexpr double kLeverSigmaM = 1;
constexpr double kCourseSigmaRad = 2 * kRadPerDeg;
constexpr double kTurnSigmaPerRootRad = 0.04;
// The ranges' velocity errors last about this long, and a gyro's bias is given this long to show.
constexpr double kVelocityErrorTimeS = 2;
constexpr double kBiasTimeS = 8;
// With fewer, as under a roof, the ranges can wander off while the vehicle stands.
constexpr int kOpenSkySatellites = 9;

void AddSigmas(double sigmas, double allowed_sigmas, double duration_s, Accumulator& sum) {
  const double unit = duration_s / (kQuickestByRangesS * (kLargestSigmas - kAllowedSigmas));
  sum.Add(sigmas * unit, allowed_sigmas * unit, duration_s / kQuickestByRangesS);
}

}  // namespace

double RangesCheck::FollowHeading(const MotionSample& sample, const SensorMotion& motion, double speed_mps,
                                  double delay_s) {
  const auto& [velocity_mps, sigma_mps, satellites] = *sample.ranges;
  const double seen_rad = std::atan2(velocity_mps.y(), velocity_mps.x()) -
                          std::atan2(motion.velocity_mps.y(), motion.velocity_mps.x()) +
                          motion.turn_radps * sample.duration_s / 2;
  const double variance =
      (Square(sigma_mps + kSpeedSigmaMps) + Square(kLeverSigmaM * motion.turn_radps)) / Square(speed_mps) +
      Square(kCourseSigmaRad) + Square(kStampSigmaS * motion.turn_radps) +
      Square(delay_s * (std::abs(motion.turn_radps) + delay_s * changes_[1]));
  const bool telling = speed_mps > kAllowedSigmas * sigma_mps + kMovingMps;
  if (!heading_rad_) {
    if (telling) heading_rad_ = seen_rad;
    heading_variance_ = variance;
    return 0;
  }
  const double miss_rad = std::remainder(seen_rad - *heading_rad_, 2 * std::numbers::pi);
  const double sigmas = 2 * std::sin(miss_rad / 2) / std::sqrt(variance + heading_variance_);
  if (telling && std::abs(sigmas) < kAllowedSigmas) {
    const double gain =
        heading_variance_ / (heading_variance_ + variance * std::max(1.0, kVelocityErrorTimeS / sample.duration_s));
    *heading_rad_ += gain * miss_rad;
    heading_variance_ *= 1 - gain;
    finding_.agreement.turned_rad += std::abs(motion.turn_radps) * sample.duration_s;
  }
  return sigmas;
}

void RangesCheck::Add(const MotionSample& sample, const std::optional<SensorMotion>& motion, bool has_scale,
                      double delay_s, const Options& options) {
  const double t = sample.duration_s;
  changes_ *= std::exp(-t / kVelocityErrorTimeS);
  if (const std::optional<SensorMotion> last = std::exchange(last_, motion); last && motion) {
    const Eigen::Array2d changed((motion->velocity_mps - last->velocity_mps).norm(),
                                 std::abs(motion->turn_radps - last->turn_radps));
    changes_ += changed / kVelocityErrorTimeS;
  }
  // Once the heading has been found wrong, what counts is whether it goes wrong again.
  if (!motion || finding_.mismatch == Mismatch::kTurn) heading_rad_.reset();
  if (motion && heading_rad_) {
    *heading_rad_ += motion->turn_radps * t;
    heading_variance_ += Square(options.gyro_bias_half_width_degps * kRadPerDeg) * kBiasTimeS * t +
                         Square(options.turn_noise_deg_per_root_s * kRadPerDeg) * t +
                         Square(kTurnSigmaPerRootRad) * std::abs(motion->turn_radps) * t;
  }
  double speed_sigmas = 0;
  double turn_sigmas = 0;
  double allowed_sigmas = kAllowedSigmas;
  if (motion && sample.ranges) {
    const double ranges_mps = sample.ranges->velocity_mps.norm();
    const double own_mps = motion->velocity_mps.norm();
    if (has_scale) {
      const double sigma_mps =
          sample.ranges->sigma_mps + kSpeedSigmaMps + options.speed_noise_m_per_root_s / std::sqrt(t) +
          (options.speed_scale_half_width + options.slip_half_width) * own_mps + std::abs(delay_s) * changes_[0];
      speed_sigmas = (own_mps - ranges_mps) / sigma_mps;
      // A wheel that is stuck at zero cannot be told from a slow one by any one sample, so it gets less allowance.
      if (own_mps < kMovingMps && sample.ranges->satellites >= kOpenSkySatellites)
        allowed_sigmas -= sample.ranges->sigma_mps / sigma_mps;
    }
    const double speed_mps = has_scale ? std::min(own_mps, ranges_mps) : ranges_mps;
    if (std::min(own_mps, speed_mps) > kMovingMps) {
      turn_sigmas = FollowHeading(sample, *motion, speed_mps, std::abs(delay_s));
      if (std::max(std::abs(speed_sigmas), std::abs(turn_sigmas)) < kAllowedSigmas &&
          speed_mps > sample.ranges->sigma_mps)
        finding_.agreement.moving_s += t;
    }
  }
  AddSigmas(speed_sigmas, allowed_sigmas, t, speed_);
  AddSigmas(turn_sigmas, kAllowedSigmas, t, turn_);
  finding_.Update(sample.time_ns, speed_, turn_);
}

}  // namespace ila
