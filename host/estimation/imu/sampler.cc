#include "host/estimation/imu/sampler.h"

#include <algorithm>
#include <cmath>

#include "host/estimation/coasting.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kPieceS = 0.049;
constexpr double kFarthestAheadS = 0.1;
// No IMU reads more than these.
constexpr double kMostForceMps2 = 4000;
constexpr double kMostTurnRadps = 200;
// The smallest full scales of consumer units are 2 g and 125 degrees a second.
constexpr double kLeastFullForceMps2 = 19;
constexpr double kLeastFullTurnRadps = 120 * kRadPerDeg;
// A reading at full scale may fall short by about this share, for about this long.
constexpr double kClippedShare = 0.5;
constexpr double kClippedTimeS = 0.3;

// Noise never leaves a large reading exactly as it was, but its full scale does.
double ClippedSize(const Eigen::Vector3d& before, const Eigen::Vector3d& now, double least_full) {
  return (before.array() == now.array() && now.array().abs() >= least_full).select(now.cwiseAbs(), 0).maxCoeff();
}

}  // namespace

bool IsPossible(const ImuSample& sample, std::int64_t time_ns) {
  constexpr std::int64_t kOldestNs = 3600 * kNsPerS;
  return sample.force_mps2.norm() <= kMostForceMps2 && sample.turn_radps.norm() <= kMostTurnRadps &&
         sample.time_ns <= time_ns + Nanoseconds(kFarthestAheadS) && sample.time_ns > time_ns - kOldestNs;
}

// The trapezoidal rule, with Savage's first-order terms for coning and sculling.
void ImuSampler::Integrate(const ImuSample& last, const ImuSample& sample, const Options& options, ImuBatch& batch) {
  const double t = Seconds(sample.time_ns - last.time_ns);
  const Eigen::Vector3d push_mps = t / 2 * (last.force_mps2 + sample.force_mps2);
  const Eigen::Vector3d turn_rad = t / 2 * (last.turn_radps + sample.turn_radps);
  if (batch.pieces.empty() || batch.pieces.back().duration_s >= kPieceS) {
    batch.pieces.emplace_back();
    sums_ = {};
  }
  ImuPiece& piece = batch.pieces.back();
  piece.duration_s += t;
  piece.push_mps += push_mps + (sums_.turn_rad.cross(push_mps) + sums_.push_mps.cross(turn_rad)) / 2;
  piece.turn_rad += turn_rad + sums_.turn_rad.cross(turn_rad) / 2;
  sums_.push_mps += push_mps;
  sums_.turn_rad += turn_rad;

  // Between two samples the readings may have bent by what the vehicle can do in that time, and each one's noise counts
  // for all of it.
  const Vector6d noise = vibration_.densities2() * (t > kPieceS ? t * (t / kPieceS - 1) : 0);
  const auto clipped2 = [&](double size) { return Square(kClippedShare * size) * t * kClippedTimeS; };
  batch.hidden_push_m2ps2 += Square(JerkSigmaMps3(options) * t * t / 4) + noise.head<3>().maxCoeff() +
                             clipped2(ClippedSize(last.force_mps2, sample.force_mps2, kLeastFullForceMps2));
  batch.hidden_turn_rad2 += Square(TurnAccelerationSigmaRadps2(options) * t * t * t / 4) + noise.tail<3>().maxCoeff() +
                            clipped2(ClippedSize(last.turn_radps, sample.turn_radps, kLeastFullTurnRadps));

  vibration_.Add((Vector6d() << sample.force_mps2, sample.turn_radps).finished(), t);
  const double share = t / (t + kEdgeSmoothingS);
  edge_ = {sample.time_ns, edge_.force_mps2 + share * (sample.force_mps2 - edge_.force_mps2),
           edge_.turn_radps + share * (sample.turn_radps - edge_.turn_radps)};
}

std::optional<ImuBatch> ImuSampler::Take(std::span<const ImuSample> samples, std::int64_t time_ns,
                                         const Options& options) {
  ImuBatch batch{.begin = edge_, .follows = last_.has_value()};
  ignored_ = 0;
  for (std::size_t n = 0; n < samples.size(); ++n) {
    const ImuSample& sample = samples[n];
    const auto follows = [&](const ImuSample& own) {
      return IsPossible(own, time_ns) && (!last_ || own.time_ns > last_->time_ns);
    };
    // One that has leapt ahead must not cost those that it has passed.
    if (!follows(sample) ||
        (n + 1 < samples.size() && follows(samples[n + 1]) && samples[n + 1].time_ns < sample.time_ns)) {
      ++ignored_;
      continue;
    }
    if (last_ && Seconds(sample.time_ns - last_->time_ns) <= kLongestImuGapS) {
      Integrate(*last_, sample, options, batch);
    } else {
      batch = {.begin = edge_ = sample};
      vibration_ = {};
    }
    last_ = sample;
  }
  if (!last_ || Seconds(time_ns - last_->time_ns) > kLongestImuGapS) return std::nullopt;
  batch.end = edge_;
  return batch;
}

}  // namespace ila
