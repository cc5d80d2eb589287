// Horizontal vectors are complex numbers here. The gyros hold a frame that is roughly level, in which the force adds up
// to u(t), and the IMU's heading is e(t). The velocity over the ground is then
//
//   v(t - delay) = z u(t) + v0 + c1 t + c2 \int e + c3 \int\int e
//
// where z turns that frame to east and north, c1 is the gravity that its tilt lets in, c2 the accelerometers' bias, and
// c3 the tilt that the gyros' bias adds. That is linear in all but the delay and the bias of the yaw rate, which are
// searched on a grid.
#include "host/estimation/imu/imu_aligner.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <utility>

#include "host/estimation/measurement.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Complex = std::complex<double>;
using Terms = Eigen::Vector<Complex, 5>;  // What z, v0, c1, c2 and c3 multiply.

constexpr double kGravityMps2 = 9.8;
constexpr double kWindowS = 24;
constexpr double kWindowPieceS = 0.095;
constexpr double kVelocitySpacingS = 0.45;
constexpr std::size_t kFewestVelocities = 6;
constexpr double kDelayStepS = 0.25;
constexpr double kBiasStepRadps = 0.75 * kRadPerDeg;
// A road's slope changes slowly, so the mean rates about the level axes are the gyros' biases to about this, and to
// this share of the mean yaw rate, since the vertical is known only roughly.
constexpr double kSlopeRateRadps = 0.2 * kRadPerDeg;
constexpr double kVerticalDoubtRad = 0.1;
// What a velocity differs by from the IMU's, beside its own error: a floor, and the turn rate times a lever.
constexpr double kVelocityFloorMps = 0.05;
constexpr double kLeverM = 0.7;
// Most of a filtered velocity's error is its lag, which the fit takes out. This share of its sigma is left, and the lag
// is about that over this acceleration.
constexpr double kUnlaggedShare = 0.4;
constexpr double kUsualAccelerationMps2 = 0.6;
// A course is never nearer to the heading than this, and says nothing if it is looser than this.
constexpr double kCourseFloorRad = 0.03;
constexpr double kLoosestCourseRad = 0.4;
// The limits of a fit: the mean square of its residuals in sigmas, how far z is from unit length, and the yaw's sigma.
constexpr double kLargestMisfit = 4;
constexpr double kLengthSigma = 0.1;
constexpr double kLargestYawSigmaRad = 0.15;
// The velocities have been used once already, so the filter is told of this many times the fit's sigmas.
constexpr double kReuseFactor = 1.5;

Complex Horizontal(const Eigen::Vector3d& vector) { return {vector.x(), vector.y()}; }

// The IMU's own account of the window, for one bias of its gyros.
struct Track {
  struct Point {
    double time_s = 0;  // From the end, so negative.
    Terms terms = Terms::Zero();
    double yaw_radps = 0;
  };

  std::vector<Point> points;
  Eigen::Quaterniond level_from_imu;  // These two are at the end.
  Complex heading = 1;
};

Track MakeTrack(const std::deque<ImuPiece>& pieces, const Eigen::Vector3d& bias_radps, const Eigen::Vector3d& up) {
  // It goes back from the end, so that the tilt there is c1 alone.
  std::vector<Eigen::Vector3d> pushes_mps;
  Track track{.points = {{}}};
  Eigen::Quaterniond end_from_imu = Eigen::Quaterniond::Identity();
  Eigen::Vector3d sum_mps = Eigen::Vector3d::Zero();
  Complex heading = 1;
  for (std::size_t k = pieces.size(); k-- > 0;) {
    const ImuPiece& piece = pieces[k];
    const double t = piece.duration_s;
    const Eigen::Vector3d turn_rad = piece.turn_rad - t * bias_radps;
    const Eigen::Quaterniond half = Exp(-turn_rad / 2);
    pushes_mps.push_back(sum_mps -= end_from_imu * half * piece.push_mps);
    end_from_imu *= half * half;
    Track::Point point = track.points.back();
    point.time_s -= t;
    point.yaw_radps = turn_rad.dot(up) / t;
    point.terms[4] -= t * point.terms[3];
    point.terms[3] -= t * heading;
    heading *= std::polar(1.0, -turn_rad.dot(up));
    track.points.push_back(point);
  }
  const Eigen::Vector3d vertical = -sum_mps.normalized();
  const Eigen::Vector3d east = vertical.unitOrthogonal();
  Eigen::Matrix3d level_from_end;
  level_from_end << east.transpose(), vertical.cross(east).transpose(), vertical.transpose();
  track.level_from_imu = Eigen::Quaterniond(level_from_end);
  track.heading = Horizontal(level_from_end * up.unitOrthogonal());
  for (std::size_t k = 0; k < track.points.size(); ++k) {
    Track::Point& point = track.points[k];
    point.terms.head<3>() << (k == 0 ? 0 : Horizontal(level_from_end * pushes_mps[k - 1])), 1, point.time_s;
  }
  return track;
}

std::vector<Track::Point>::const_iterator PointBefore(const Track& track, double time_s) {
  return std::partition_point(track.points.begin() + 1, track.points.end() - 1,
                              [&](const Track::Point& point) { return point.time_s > time_s; });
}

struct Hypothesis {
  double bias_radps = 0;  // About the vertical.
  double shift_s = 0;
  double misfit = 0;
  double penalty = 0;  // Of the bias.
  Eigen::Quaterniond enu_from_imu;
  Complex heading;
  double length = 0;  // Of z, and the variance of each of its parts.
  double z_variance = 0;
  double tilt_variance = 0;
};

// Each velocity's sigma already allows for how long its error lasts. `priors` are the unknowns' sigmas.
Hypothesis Fit(const Track& track, std::span<const ImuAligner::Velocity> velocities, std::int64_t end_ns,
               double shift_s, const Eigen::Vector<double, 5>& priors) {
  Eigen::Matrix<Complex, 5, 5> information = priors.cwiseAbs2().cwiseInverse().cast<Complex>().asDiagonal();
  Terms pull = Terms::Zero();
  double squares = 0;
  for (const ImuAligner::Velocity& velocity : velocities) {
    const double time_s = Seconds(velocity.time_ns - end_ns) + shift_s;
    const auto before = PointBefore(track, time_s);
    const double share = (time_s - before->time_s) / (before[-1].time_s - before->time_s);
    const Terms terms = before->terms + share * (before[-1].terms - before->terms);
    const double weight =
        1 / (Square(velocity.sigma_mps) + Square(kVelocityFloorMps) + Square(kLeverM * before->yaw_radps));
    const Complex seen(velocity.mps.x(), velocity.mps.y());
    information += weight * terms.conjugate().lazyProduct(terms.transpose());
    pull += weight * seen * terms.conjugate();
    squares += weight * std::norm(seen);
  }
  const Eigen::Matrix<Complex, 5, 5> covariance = information.llt().solve(Eigen::Matrix<Complex, 5, 5>::Identity());
  const Terms fit = covariance.lazyProduct(pull);
  const Eigen::Vector3d tilt_rad = Eigen::Vector3d(-fit[2].imag(), fit[2].real(), 0) / kGravityMps2;
  const double z_variance = covariance(0, 0).real();
  return {.shift_s = shift_s,
          .misfit = squares - pull.dot(fit).real() + Square(std::abs(fit[0]) - 1) / (z_variance + Square(kLengthSigma)),
          .enu_from_imu = Exp(tilt_rad) * Exp({0, 0, std::arg(fit[0])}) * track.level_from_imu,
          .heading = fit[0] * track.heading,
          .length = std::abs(fit[0]),
          .z_variance = z_variance,
          .tilt_variance = covariance(2, 2).real() / Square(kGravityMps2)};
}

// A vehicle that goes where it points turns as its course does, which shows the bias of the yaw rate even if it hardly
// accelerates. `track` has the bias `prior`. Returns that if the course does not follow the gyros.
TurnBias RefineByCourse(const Track& track, std::span<const ImuAligner::Velocity> velocities, std::int64_t end_ns,
                        const TurnBias& prior, const Eigen::Vector3d& up) {
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();  // Of 1, the time and the angle from the heading to the course.
  double angle_rad = 0;
  int count = 0;
  for (const ImuAligner::Velocity& velocity : velocities) {
    const double time_s = Seconds(velocity.time_ns - end_ns);
    const auto before = PointBefore(track, time_s);
    const double sigma_rad =
        std::hypot((velocity.sigma_mps + kLeverM * std::abs(before->yaw_radps)) / velocity.mps.norm(),
                   kLongestDelayS * before->yaw_radps);
    if (!(sigma_rad < kLoosestCourseRad)) continue;
    const Complex heading = before[-1].terms[3] - before->terms[3];
    angle_rad +=
        std::remainder(std::arg(Complex(velocity.mps.x(), velocity.mps.y()) / heading) - angle_rad, std::numbers::pi);
    const Eigen::Vector3d sample(1, time_s, angle_rad);
    moments += sample * sample.transpose() / (Square(sigma_rad) + Square(kCourseFloorRad));
    ++count;
  }
  if (std::cmp_less(count, kFewestVelocities)) return prior;
  const Eigen::Matrix3d centred = moments - moments.col(0) * moments.row(0) / moments(0, 0);
  const double information = centred(1, 1) + 1 / Square(prior.sigma_radps);
  const double slope_radps = centred(1, 2) / information;
  if (centred(2, 2) - slope_radps * centred(1, 2) > count) return prior;
  return {prior.radps - slope_radps * up, std::min(prior.sigma_radps, kReuseFactor / std::sqrt(information))};
}

// The best hypothesis, with the spread of the others by their likelihood. `lag_s` is the velocities' likely lag.
std::optional<ImuAlignment> Conclude(std::span<const Hypothesis> all, double count, double lag_s) {
  const double scale = std::max(1.0, std::ranges::min(all, {}, &Hypothesis::misfit).misfit / (2 * count - 5));
  const double shift_variance = Square(kDelaySigmaS) + Square(lag_s);
  const auto cost = [&](const Hypothesis& own) {
    return own.misfit / scale + own.penalty + Square(own.shift_s) / shift_variance;
  };
  const Hypothesis& best = *std::ranges::min_element(all, {}, cost);
  double total = 0;
  Eigen::Array3d spreads = Eigen::Array3d::Zero();
  for (const Hypothesis& own : all) {
    const double weight = std::exp((cost(best) - cost(own)) / 2);
    total += weight;
    spreads += weight * Eigen::Array3d(std::arg(own.heading / best.heading), own.bias_radps - best.bias_radps,
                                       own.shift_s - best.shift_s)
                            .square();
  }
  spreads /= total;
  const double yaw_sigma_rad = std::sqrt(spreads[0] + scale * best.z_variance / Square(std::min(1.0, best.length)));
  if (!(scale < kLargestMisfit && yaw_sigma_rad < kLargestYawSigmaRad &&
        Square(best.length - 1) < 9 * (best.z_variance + Square(kLengthSigma))))
    return std::nullopt;
  const double delay_share = Square(kDelaySigmaS) / shift_variance;
  return ImuAlignment{best.enu_from_imu,
                      kReuseFactor * std::sqrt(scale * best.tilt_variance),
                      kReuseFactor * yaw_sigma_rad,
                      {{0, 0, best.bias_radps}, kReuseFactor * std::sqrt(spreads[1])},
                      delay_share * best.shift_s,
                      std::min(kDelaySigmaS, kReuseFactor * std::sqrt(spreads[2] + Square(kDelayStepS / 2) +
                                                                      delay_share * Square(lag_s)))};
}

}  // namespace

void ImuAligner::Add(const ImuBatch& batch) {
  if (!batch.follows) Clear();
  end_ns_ = batch.end.time_ns;
  for (const ImuPiece& piece : batch.pieces) {
    if (pieces_.empty() || pieces_.back().duration_s >= kWindowPieceS) pieces_.emplace_back();
    ImuPiece& last = pieces_.back();
    last = {last.duration_s + piece.duration_s, last.push_mps + piece.push_mps, last.turn_rad + piece.turn_rad};
    span_s_ += piece.duration_s;
  }
  for (; span_s_ > kWindowS; pieces_.pop_front()) span_s_ -= pieces_.front().duration_s;
}

bool ImuAligner::AddVelocity(std::int64_t time_ns, const Eigen::Vector2d& velocity_mps, double sigma_mps) {
  if (!velocities_.empty() && Seconds(time_ns - velocities_.back().time_ns) < kVelocitySpacingS) return false;
  velocities_.push_back({time_ns, velocity_mps, sigma_mps});
  while (Seconds(time_ns - velocities_.front().time_ns) > kWindowS) velocities_.pop_front();
  return true;
}

std::optional<ImuAlignment> ImuAligner::Solve(const std::optional<TurnBias>& known, const Options& options) const {
  std::vector<Velocity> used;
  double lag_s = 0;
  for (std::size_t k = 1; k < velocities_.size(); ++k) {
    const double age_s = Seconds(end_ns_ - velocities_[k].time_ns);
    if (age_s < kLongestDelayS || age_s > span_s_ - kLongestDelayS) continue;
    Velocity& own = used.emplace_back(velocities_[k]);
    own.sigma_mps *= kUnlaggedShare;
    const double own_lag_s = own.sigma_mps / kUsualAccelerationMps2;
    own.sigma_mps *= std::sqrt(Repeats(Seconds(own.time_ns - velocities_[k - 1].time_ns), own_lag_s + 1e-3));
    lag_s += (own_lag_s - lag_s) / static_cast<double>(used.size());
  }
  const auto differs = [&](const Velocity& own) {
    return (own.mps - used.back().mps).norm() > own.sigma_mps + used.back().sigma_mps;
  };
  if (used.size() < kFewestVelocities || std::ranges::none_of(used, differs)) return std::nullopt;

  ImuPiece mean;
  for (const ImuPiece& piece : pieces_)
    mean = {1, mean.push_mps + piece.push_mps / span_s_, mean.turn_rad + piece.turn_rad / span_s_};
  if (std::abs(mean.push_mps.norm() - kGravityMps2) > kGravityMps2 / 4) return std::nullopt;
  const Eigen::Vector3d up = mean.push_mps.normalized();
  TurnBias prior = known.value_or(
      TurnBias{mean.turn_rad - up * up.dot(mean.turn_rad), options.imu_turn_bias_sigma_degps * kRadPerDeg});
  if (!known) prior = RefineByCourse(MakeTrack(pieces_, prior.radps, up), used, end_ns_, prior, up);
  const double drift_radps =
      known ? prior.sigma_radps : kSlopeRateRadps + kVerticalDoubtRad * std::abs(up.dot(mean.turn_rad));
  const Eigen::Vector<double, 5> priors(10, 100, options.max_acceleration_mps2, options.imu_force_bias_sigma_mps2,
                                        kGravityMps2 * drift_radps);

  std::vector<Hypothesis> all;
  const int steps = static_cast<int>(std::lround(3 * prior.sigma_radps / kBiasStepRadps));
  const int shifts = static_cast<int>(kLongestDelayS / kDelayStepS);
  for (int step = -steps; step <= steps; ++step) {
    const Track track = MakeTrack(pieces_, prior.radps + step * kBiasStepRadps * up, up);
    for (int shift = -shifts; shift <= shifts; ++shift) {
      Hypothesis& own = all.emplace_back(Fit(track, used, end_ns_, shift * kDelayStepS, priors));
      own.bias_radps = step * kBiasStepRadps;
      own.penalty = Square(own.bias_radps / prior.sigma_radps);
    }
  }
  std::optional<ImuAlignment> found = Conclude(all, static_cast<double>(used.size()), lag_s);
  if (!found) return found;
  const double grid_radps = std::min(prior.sigma_radps, kBiasStepRadps / 2);
  found->turn_bias = {prior.radps + found->turn_bias.radps.z() * up,
                      std::hypot(found->turn_bias.sigma_radps, grid_radps, drift_radps)};
  found->tilt_sigma_rad = std::hypot(found->tilt_sigma_rad, options.imu_force_bias_sigma_mps2 / kGravityMps2);
  found->yaw_sigma_rad = std::hypot(found->yaw_sigma_rad, grid_radps * span_s_ / 2);
  return found;
}

}  // namespace ila
