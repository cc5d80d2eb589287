// A range's error is a bias that wanders, which a window's mean shows, and noise about it.
#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "host/calibration/calibration.h"
#include "host/datasets/input_error.h"
#include "host/estimation/receiver_model.h"
#include "host/geometry/statistics.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kWindowS = 10;
constexpr int kFewestInWindow = 5;
constexpr std::size_t kFewestSignals = 4;
// A window's variance is itself noisy, so the largest would overstate it.
constexpr double kVarianceQuantile = 0.95;
constexpr double kSuspectHalfWidthM = 15;

struct Sums {
  int count = 0;
  double sum_m = 0;
  double sum_m2 = 0;
  double weakness = 0;
};

// By window and clock, and then by signal.
using Windows = std::map<std::pair<std::int64_t, int>, std::map<int, Sums>>;

// The lever arm needs a heading, which the direction of travel gives. `attitude` keeps the last one.
std::optional<Eigen::Vector3d> TrueAntennaEcefM(const Truth& truth, std::int64_t time_ns,
                                                const Eigen::Vector3d& antenna_in_body_m,
                                                Eigen::Quaterniond& attitude) {
  const std::optional<Geodetic> place = TruthAt(truth, time_ns);
  if (!place) return std::nullopt;
  const Eigen::Vector2d ahead_m = HorizontalOffsetM(*place, TruthAt(truth, time_ns + kNsPerS / 2).value_or(*place));
  if (ahead_m.norm() > 0.25) attitude = Exp({0, 0, std::atan2(ahead_m.y(), ahead_m.x())});
  return EcefFromEnu(*place) * (attitude * antenna_in_body_m);
}

// The clock is not known, so each error is taken against the mean of those that share it.
Windows SumErrors(const Drive& drive, const Truth& truth, const Setup& setup) {
  Windows windows;
  ReceiverModel receiver;
  Eigen::Quaterniond attitude = Eigen::Quaterniond::Identity();
  for (const Gnss& gnss : drive.gnss) {
    const auto antenna_m = TrueAntennaEcefM(truth, gnss.time_ns, setup.antenna_in_body_m, attitude);
    if (!antenna_m) continue;
    receiver.Listen(gnss);
    std::map<int, std::vector<std::pair<const Signal*, double>>> by_clock;
    for (const Signal& signal : gnss.signals) {
      if (IsPlausible(signal))
        by_clock[ClockKey(signal.id)].emplace_back(&signal, signal.pseudorange_m - LookAt(signal, *antenna_m).range_m);
    }
    for (const auto& [clock, errors] : by_clock) {
      if (errors.size() < kFewestSignals) continue;
      double mean_m = 0;
      for (const auto& [signal, error_m] : errors) mean_m += error_m / static_cast<double>(errors.size());
      auto& window = windows[{(gnss.time_ns - drive.gnss[0].time_ns) / Nanoseconds(kWindowS), clock}];
      for (const auto& [signal, error_m] : errors) {
        Sums& sums = window[SignalKey(signal->id)];
        sums = {sums.count + 1, sums.sum_m + error_m - mean_m, sums.sum_m2 + Square(error_m - mean_m),
                sums.weakness + receiver.Weakness(*signal)};
      }
    }
  }
  return windows;
}

}  // namespace

FittedOptions CalibrateRanges(const Drive& drive, const Truth& truth, const Setup& setup) {
  double half_width_m = 0;
  std::vector<double> variances_m2;
  for (const auto& [key, signals] : SumErrors(drive, truth, setup)) {
    std::vector<double> biases_m;
    for (const auto& [signal, sums] : signals) {
      if (sums.count < kFewestInWindow) continue;
      biases_m.push_back(sums.sum_m / sums.count);
      // The monitor raises a weak signal's variance itself.
      variances_m2.push_back((sums.sum_m2 - Square(sums.sum_m) / sums.count) / (sums.count - 1) /
                             (sums.weakness / sums.count));
    }
    // What they all share passes for the clock, and moves no position.
    if (!biases_m.empty())
      half_width_m = std::max(half_width_m, (std::ranges::max(biases_m) - std::ranges::min(biases_m)) / 2);
  }
  if (variances_m2.empty())
    throw InputError(
        "too few ranges to calibrate: it takes four satellites of one system for five epochs in ten seconds, with "
        "truth at those times");
  if (half_width_m > kSuspectHalfWidthM)
    Warn(absl::StrFormat("range biases reach %.0f m; calibration needs a drive without reflections", half_width_m));
  return {{"range_half_width_m", kHalfWidthMargin * half_width_m},
          {"range_variance_m2", Square(kSigmaMargin) * Quantile(variances_m2, kVarianceQuantile)}};
}

}  // namespace ila
