#include "host/estimation/imu/vibration.h"

#include <algorithm>
#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kCoarseS = 0.095;
constexpr std::size_t kSteadyMeans = 10;
// A road's roughness lasts about this long.
constexpr double kRoughnessTimeS = 0.7;
// An idling car's readings spread by less than this, and a rolling one's by more.
constexpr double kSteadyForceMps2 = 0.05;
constexpr double kSteadyTurnDegps = 0.4;

}  // namespace

void Vibration::Differences::Add(const Vector6d& value, double duration_s) {
  const Vector6d second = value - last - change;
  change = value - last;
  last = value;
  count = std::min(count + 1, 3);
  if (count == 3)
    density2 += -std::expm1(-duration_s / kRoughnessTimeS) * (second.cwiseAbs2() * duration_s / 6 - density2);
}

void Vibration::Add(const Vector6d& reading, double duration_s) {
  fine_.Add(reading, std::min(duration_s, kCoarseS));
  sum_ += duration_s * reading;
  sum_s_ += duration_s;
  if (sum_s_ < kCoarseS) return;
  means_.emplace_back(sum_ / sum_s_);
  if (means_.size() > kSteadyMeans) means_.pop_front();
  coarse_.Add(means_.back(), std::min(sum_s_, 2 * kCoarseS));
  sum_.setZero();
  sum_s_ = 0;
}

Vector6d Vibration::Mean() const {
  Vector6d mean = Vector6d::Zero();
  for (const Vector6d& own : means_) mean += own / static_cast<double>(means_.size());
  return mean;
}

bool Vibration::IsSteady() const {
  const Vector6d mean = Mean();
  Vector6d variances = Vector6d::Zero();
  for (const Vector6d& own : means_) variances += (own - mean).cwiseAbs2() / kSteadyMeans;
  return means_.size() == kSteadyMeans && variances.head<3>().mean() < Square(kSteadyForceMps2) &&
         variances.tail<3>().mean() < Square(kSteadyTurnDegps * kRadPerDeg);
}

}  // namespace ila
