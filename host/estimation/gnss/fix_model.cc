#include "host/estimation/gnss/fix_model.h"

#include <algorithm>
#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

// A fix's error is a Gauss-Markov process with this many times the claimed sigma, and a bias within this share of that.
// The receiver's own filter and the walls both make it last for tens of seconds.
constexpr double kClaimFactor = 1.5;
constexpr double kFixBiasShare = 0.67;
constexpr double kFixErrorTimeS = 30;
// This share of its sigma is new at each fix. No claim is believed below the least, about which antennas and stamps are
// known.
constexpr double kFixNoiseShare = 0.05;
constexpr double kLeastClaimM = 0.02;
constexpr double kVerticalFactor = 2;
// A fix that is more than this many sigmas from the prediction shows that its error has leapt.
constexpr double kLeapSigmas = 3;
constexpr double kFixLostSigmaM = 1000;

}  // namespace

PredictedFix FixModel::Predict(const Fix& fix, double age_s, Vehicle& vehicle) {
  const Eigen::Vector3d ecef_m = ToEcef(fix.position);
  const double horizontal_m =
      std::max(kLeastClaimM, fix.sigma_m.value_or(vehicle.options().fix_sigma_m * std::max(1.0, fix.hdop.value_or(1))));
  const double vertical_m = std::max(kLeastClaimM, fix.vertical_sigma_m.value_or(kVerticalFactor * horizontal_m));
  const bool lost = vehicle.HorizontalVarianceM2() > Square(kFixLostSigmaM + 10 * horizontal_m);
  if (!vehicle.has_position() || lost) vehicle.Locate(ecef_m);
  return {vehicle.ecef_from_enu().rotation.conjugate() * (ecef_m - vehicle.AntennaEcefM(age_s)),
          kClaimFactor * Eigen::Vector3d(horizontal_m, horizontal_m, vertical_m), age_s};
}

// The process follows its variance as multipath does: what it gains is new error, and what it loses goes with its share
// of the old.
void FixModel::Update(const PredictedFix& predicted, Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  const double lasted = std::exp(-idle_s_ / kFixErrorTimeS);
  excess_m2_ *= Square(lasted);
  std::vector<Relaxation> steps;
  for (int n = 0; n < 3; ++n) {
    Block* found = filter.Find(kFixErrorBlock, n);
    Block& block = found != nullptr ? *found : filter.Add(kFixErrorBlock, n);
    const double was_m2 = std::exchange(block.level, Square(predicted.sigmas_m[n]) + excess_m2_[n / 2]);
    const double share = block.level < was_m2 ? lasted * block.level / was_m2 : lasted;
    const double variance_m2 = block.level - Square(share) * was_m2;
    steps.push_back({block.axis, share, variance_m2, variance_m2});
  }
  filter.Relax(steps);

  Measurement measurement;
  vehicle.AddAntennaRows(0, Eigen::Matrix3d::Identity(), predicted.age_s, measurement.map);
  for (int n = 0; n < 3; ++n) measurement.map.Add(n, steps[n].axis, 1);
  const Eigen::Vector3d spreads_m2 = measurement.map.Sandwich(filter.covariance()).diagonal().cwiseAbs();
  const double late_m = vehicle.options().max_acceleration_mps2 * Square(predicted.age_s) / 2;
  for (int n = 0; n < 3; ++n) {
    const double innovation_m = predicted.offset_enu_m[n] - filter.values()[steps[n].axis];
    const double noise_m2 = Square(kFixNoiseShare * predicted.sigmas_m[n]) + Square(kLeastClaimM / 2);
    const double leap_m2 = std::max(0.0, Square(innovation_m / kLeapSigmas) - spreads_m2[n] - noise_m2);
    filter.AddVariance(steps[n].axis, leap_m2);
    filter.Find(kFixErrorBlock, n)->level += leap_m2;
    excess_m2_[n / 2] += leap_m2;
    // As with ranges, the bias is news only to a position that is still a surveyed start's.
    const double bias_m = kFixBiasShare * predicted.sigmas_m[n];
    const double new_bias_m2 =
        vehicle.provenance().surveyed_share() * Repeats(idle_s_, kFixErrorTimeS) * Square(bias_m);
    measurement.Add({innovation_m, noise_m2 + Square(late_m) + new_bias_m2, noise_m2, late_m, source::kFix + 3 + n});
    measurement.biases.push_back({n, source::kFix + n, bias_m});
  }
  const double predicted_m2 = vehicle.HorizontalVarianceM2();
  filter.Update(measurement);
  vehicle.provenance().Meet({.duration_s = std::exchange(idle_s_, 0),
                             .predicted_m2 = predicted_m2,
                             .updated_m2 = vehicle.HorizontalVarianceM2()},
                            vehicle.tuning());
}

void FixModel::Interrupt(Vehicle& vehicle) {
  vehicle.filter().Drop(kFixErrorBlock);
  excess_m2_.setZero();
}

}  // namespace ila
