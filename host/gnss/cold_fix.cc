#include "host/gnss/cold_fix.h"

#include <map>
#include <set>
#include <vector>

#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kEarthRadiusM = 6.371e6;
constexpr double kLowestHeightM = -2000;
constexpr double kHighestHeightM = 20000;
constexpr double kLargestResidualM = 500;
constexpr double kLargestDilution = 50;
constexpr int kMostExclusions = 4;
constexpr int kMostSteps = 12;

struct Fit {
  Eigen::Vector3d antenna_ecef_m;
  bool determined = false;
  Eigen::VectorXd normalized_residuals_m;  // Each over the root of its own redundancy.
};

Fit FitRanges(const std::vector<const Signal*>& signals) {
  std::map<int, int> clock_columns;
  std::set<int> satellites;
  Fit fit{Eigen::Vector3d::Zero()};
  for (const Signal* signal : signals) {
    clock_columns.try_emplace(ClockKey(signal->id), 3 + static_cast<int>(clock_columns.size()));
    satellites.insert(SatelliteKey(signal->id));
    fit.antenna_ecef_m += signal->satellite_ecef_m.normalized();
  }
  const auto count = std::ssize(signals);
  const auto unknowns = 3 + std::ssize(clock_columns);
  if (satellites.size() < 4 || count < unknowns) return fit;

  fit.antenna_ecef_m = kEarthRadiusM * fit.antenna_ecef_m.normalized();
  Eigen::MatrixXd rows = Eigen::MatrixXd::Zero(count, unknowns);
  Eigen::VectorXd residuals_m(count);
  for (int step = 0; step < kMostSteps && !fit.determined; ++step) {
    for (int i = 0; i < count; ++i) {
      const LineOfSight sight = LookAt(*signals[i], fit.antenna_ecef_m);
      rows.row(i).head<3>() = -sight.to_satellite_ecef;
      rows(i, clock_columns[ClockKey(signals[i]->id)]) = 1;
      residuals_m[i] = signals[i]->pseudorange_m - sight.range_m;
    }
    // The ridge turns a degenerate geometry into a large dilution.
    const Eigen::MatrixXd cofactor =
        InvertSymmetric(rows.transpose() * rows + 1e-12 * Eigen::MatrixXd::Identity(unknowns, unknowns));
    const Eigen::VectorXd change_m = cofactor * (rows.transpose() * residuals_m);
    fit.antenna_ecef_m += change_m.head<3>();
    fit.determined = change_m.head<3>().norm() < 1 && cofactor.diagonal().head<3>().sum() < Square(kLargestDilution);
    const Eigen::ArrayXd redundancy = 1 - (rows * cofactor).cwiseProduct(rows).rowwise().sum().array();
    fit.normalized_residuals_m = (residuals_m - rows * change_m).array().abs() / redundancy.max(1e-4).sqrt();
  }
  return fit;
}

}  // namespace

std::optional<Eigen::Vector3d> ColdFix(std::span<const Signal> signals) {
  std::vector<const Signal*> kept;
  for (const Signal& signal : signals) {
    if (IsPlausible(signal)) kept.push_back(&signal);
  }
  for (int excluded = 0; excluded <= kMostExclusions; ++excluded) {
    const Fit fit = FitRanges(kept);
    if (!fit.determined) break;
    Eigen::Index worst = 0;
    if (fit.normalized_residuals_m.maxCoeff(&worst) > kLargestResidualM) {
      kept.erase(kept.begin() + worst);
      continue;
    }
    const double height_m = ToGeodetic(fit.antenna_ecef_m).height_m;
    if (height_m > kLowestHeightM && height_m < kHighestHeightM) return fit.antenna_ecef_m;
    break;
  }
  return std::nullopt;
}

}  // namespace ila
