#include "host/checks/leap_finder.h"

#include <algorithm>
#include <cmath>

#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kLongestLeapGapS = 31;
// No navigation satellite is faster, so their places show a time that the stamps hide.
constexpr double kFastestSatelliteMps = 3900;
// A leap is beyond the vehicle's reach by this, and by this many of its own sigmas.
constexpr double kLeastLeapM = 20;
constexpr double kPlainLeapSigmas = 8;
// It must explain this share of the satellites, and this many, each to within this plus this share of itself.
constexpr double kAgreeingShare = 0.7;
constexpr int kFewestAgreeing = 6;
constexpr double kAgreeingM = 8;
constexpr double kAgreeingLeapShare = 0.03;
// A few of a phone's noisy ranges can agree by chance, so the sigma is no less than all have shown over this time.
constexpr double kScatterTimeS = 20;
constexpr double kWidestScatterM = 50;
// A position that other streets have yet to check may rest on reflections, and those can end together at a corner.
constexpr double kCheckedShare = 0.01;
constexpr double kFreedLeapM = 150;
// A receiver's own filter leaps when it leaves a canyon, and while it starts.
constexpr double kLeastFixLeapM = 100;
constexpr double kSteadyFixesS = 30;

double FixSigmaM(const Fix& fix, const Options& options) {
  return fix.sigma_m.value_or(options.fix_sigma_m * fix.hdop.value_or(1));
}

}  // namespace

// Least squares for the move and the clock, which drops the worst range until the rest agree.
std::optional<LeapFinder::Move> LeapFinder::FitMove(const Gnss& gnss, double since_s) {
  std::vector<Eigen::Vector4d> rows;
  std::vector<double> changes_m;
  double flown_m = 0;
  for (const Signal& signal : gnss.signals) {
    const auto last = std::ranges::find(ranges_, SignalKey(signal.id), &Range::signal);
    if (last == ranges_.end() || !place_ecef_m_ || !IsPlausible(signal)) continue;
    const LineOfSight sight = LookAt(signal, *place_ecef_m_);
    rows.emplace_back((-sight.to_satellite_ecef).homogeneous());
    changes_m.push_back(signal.pseudorange_m - sight.range_m - last->miss_m);
    flown_m = std::max(flown_m, (signal.satellite_ecef_m - last->satellite_ecef_m).norm());
  }
  const double fewest = std::max<double>(kFewestAgreeing, kAgreeingShare * static_cast<double>(rows.size()));
  for (bool whole = true; static_cast<double>(rows.size()) >= fewest; whole = false) {
    const Eigen::Map<const Eigen::Matrix4Xd> design(rows[0].data(), 4, std::ssize(rows));
    const Eigen::Map<const Eigen::VectorXd> changes(changes_m.data(), std::ssize(rows));
    const Eigen::Matrix4d cofactors = Eigen::Matrix4d(design.lazyProduct(design.transpose())).inverse();
    const Eigen::Vector4d fit = cofactors * Eigen::Vector4d(design.lazyProduct(changes));
    const Eigen::VectorXd misses_m = changes - design.transpose().lazyProduct(fit);
    if (!misses_m.allFinite()) break;
    const double own_m2 = misses_m.squaredNorm() / static_cast<double>(rows.size() - 4);
    if (whole)
      scatter_m2_ += std::min(1.0, since_s / std::min(steady_s_, kScatterTimeS)) *
                     (std::min(own_m2, Square(kWidestScatterM)) - scatter_m2_);
    Eigen::Index worst = 0;
    if (misses_m.cwiseAbs().maxCoeff(&worst) < kAgreeingM + kAgreeingLeapShare * fit.head<3>().norm()) {
      const double variance_m2 = std::max({1.0, own_m2, scatter_m2_});
      const double sigma_m = std::sqrt(variance_m2 * cofactors.diagonal().head<3>().cwiseAbs().maxCoeff());
      return Move{fit.head<3>(), kLeastLeapM + kPlainLeapSigmas * sigma_m, flown_m / kFastestSatelliteMps};
    }
    rows.erase(rows.begin() + worst);
    changes_m.erase(changes_m.begin() + worst);
  }
  return std::nullopt;
}

// One signal of each satellite.
void LeapFinder::Remember(const Gnss& gnss, const Vehicle& before) {
  time_ns_ = gnss.time_ns;
  ranges_.clear();
  fix_sigma_m_.reset();
  if (gnss.signals.empty() && gnss.fix) {
    place_ecef_m_ = ToEcef(gnss.fix->position);
    fix_sigma_m_ = FixSigmaM(*gnss.fix, before.options());
    return;
  }
  if (before.has_position()) place_ecef_m_ = before.AntennaEcefM(0);
  for (const Signal& signal : gnss.signals) {
    const auto same = [&](const Range& own) { return own.signal / (kMaxBand + 1) == SatelliteKey(signal.id); };
    if (!place_ecef_m_ || !IsPlausible(signal) || std::ranges::any_of(ranges_, same)) continue;
    ranges_.push_back(
        {SignalKey(signal.id), signal.pseudorange_m - LookAt(signal, *place_ecef_m_).range_m, signal.satellite_ecef_m});
  }
}

std::optional<Eigen::Vector3d> LeapFinder::Add(const Gnss& gnss, const Vehicle& alone, const Vehicle& main) {
  const Vehicle& before = main.has_position() && main.VelocitySigmaMps() < alone.VelocitySigmaMps() ? main : alone;
  if (gnss.signals.empty() && !gnss.fix) return std::nullopt;
  const double since_s = Seconds(gnss.time_ns - time_ns_);
  steady_s_ = since_s < kLongestLeapGapS ? steady_s_ + since_s : 0;
  std::optional<Move> move = steady_s_ > 0 ? FitMove(gnss, since_s) : std::nullopt;
  if (gnss.signals.empty() && gnss.fix && fix_sigma_m_ && place_ecef_m_ && steady_s_ > kSteadyFixesS) {
    move = Move{ToEcef(gnss.fix->position) - *place_ecef_m_,
                kLeastFixLeapM + kPlainLeapSigmas * std::max(*fix_sigma_m_, FixSigmaM(*gnss.fix, before.options())), 0};
  }
  Remember(gnss, alone.has_position() ? alone : main);
  if (!move || !before.has_position()) return std::nullopt;
  const double t = std::max(since_s, move->duration_s);
  const Eigen::Quaterniond ecef_from_enu = before.ecef_from_enu().rotation;
  const Eigen::Vector3d velocity_mps = before.Value3(axis::kVelocity);
  const double reach_m =
      t * (velocity_mps.norm() + 3 * before.VelocitySigmaMps() + before.options().max_acceleration_mps2 * t / 2);
  Eigen::Vector3d leap_m = ecef_from_enu.conjugate() * move->shift_m - since_s * velocity_mps;
  if (fix_sigma_m_) leap_m.z() = 0;  // A fix may have no height.
  // Reflections mostly move the height.
  const double freed_m = alone.provenance().unchecked() > kCheckedShare ? kFreedLeapM : 0;
  return leap_m.head<2>().norm() > reach_m + std::max(move->doubt_m, freed_m) ? std::optional(ecef_from_enu * leap_m)
                                                                              : std::nullopt;
}

void LeapFinder::Transfer(saved::Archive& archive) {
  archive(time_ns_, place_ecef_m_, fix_sigma_m_, scatter_m2_, steady_s_);
  archive.Sequence(ranges_, kMaxSignals);
}

}  // namespace ila
