#include "host/estimation/provenance.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/estimation/measurement.h"
#include "host/geometry/frames.h"
#include "host/sets/matrices.h"

namespace ila {

void Provenance::Survey() {
  unchecked_ = 0;
  surveyed_share_ = 1;
  absorbed_m_.setZero();
}

void Provenance::Lose() {
  *this = {};
  unchecked_ = 1;
}

void Provenance::Coast(double duration_s, const Tuning& tuning) {
  reckoned_m_ *= std::exp(-duration_s / tuning.reflection_time_s);
}

// Ranges are judged by their residuals, so those that agree with a wrong position pass for direct ones. How wrong that
// can be is set by how loose a fix from one epoch is. The position is in that danger to the extent that the prediction
// is looser still, and comes out of it as it is compared with ranges from other places and times.
void Provenance::Meet(const RangeEpoch& epoch, const Tuning& tuning) {
  // The share of the position that these ranges have just given.
  const double blended = std::clamp(1 - epoch.updated_m2 / (epoch.predicted_m2 + 1e-12), 0.0, 1.0);
  surveyed_share_ *= 1 - blended;

  // A prediction that is looser than a reflection is long is no defence, however poor the ranges are.
  const double loose =
      epoch.predicted_m2 /
      (epoch.predicted_m2 + Square(tuning.absorbed_sigmas * std::min(epoch.alone_m[0], tuning.low_reflection_m)));
  // Each range to spare halves the chance that a reflection passes. Travel helps as far as the sky is direct.
  const double checks = (1 - std::exp2(-std::max(0, epoch.spare_ranges))) *
                        (epoch.duration_s / tuning.check_time_s +
                         epoch.direct_share * std::max(epoch.distance_m, since_ranges_m_) / tuning.check_length_m);
  // That is 1 / (1 + all checks so far)^4.
  const double faded = unchecked_ / Square(Square(1 + std::sqrt(std::sqrt(unchecked_)) * checks));
  // The reflections that have been seen are remembered for a moment, so one loose step does not undo all checks.
  const double kept = std::exp(-epoch.duration_s / tuning.reflection_time_s);
  unchecked_ = epoch.alone_m[0] > 0 ? std::max(faded, std::lerp(loose, faded, kept)) : 0;
  // Where a fix is as loose as a reflection is long, several can hide at once.
  const double sigmas = tuning.absorbed_sigmas * std::sqrt(std::sqrt(epoch.alone_m[0] / tuning.low_reflection_m));
  const double renewed = std::max(blended, 1 - Square(kept));
  absorbed_m_ += renewed * (unchecked_ * sigmas * epoch.alone_m - absorbed_m_);

  // One epoch sees one place, however far the vehicle has come. A vehicle that stands forgets the places behind it.
  reckoned_m_ = reckoned_m_ * std::exp(-epoch.duration_s / tuning.check_time_s) +
                std::min(std::exchange(since_ranges_m_, 0), tuning.multipath_length_m);
  if (!epoch.heading_known) reckoned_m_ = 0;
}

Eigen::Vector3d Provenance::AbsorbedM2() const {
  return {Square(absorbed_m_[0]), Square(absorbed_m_[0]), Square(absorbed_m_[1])};
}

// The satellites' biases line up only because a position that came from them has chosen them. Once dead reckoning has
// brought the position from other streets, they are judged against what they had no part in, and are independent. A
// bias that swings from edge to edge at a phase of its own is sub-Gaussian with half of its half-width squared as
// variance, since I0(t) <= exp(t^2 / 4). The rest of each bias stays in line, for what the walls of one street have in
// common.
void Provenance::Correct(std::span<const Source> sources, const Tuning& tuning, PZonotope& error) const {
  const double share = tuning.independent_share * -std::expm1(-reckoned_m_ / tuning.check_length_m);
  // A bias that is larger than the Gaussian's sigma costs less at its worst case.
  const double largest_m2 = LargestEigenvalue(error.covariance.topLeftCorner<2, 2>());
  for (int j = 0; share > 0 && j < std::ssize(sources); ++j) {
    const Vector6d own = share * error.generators.col(j);
    if (!source::IsReflection(sources[j]) || own.head<2>().squaredNorm() > largest_m2) continue;
    error.covariance += own * own.transpose() / 2;
    error.generators.col(j) -= own;
  }
  error.covariance.diagonal().head<3>() += AbsorbedM2();
}

}  // namespace ila
