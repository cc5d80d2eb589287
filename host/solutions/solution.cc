#include "host/solutions/solution.h"

#include "host/checkpoint/fields.h"

namespace ila {

// Starts cold, if the estimator's numbers have run away. No position is better than a meaningless one.
void Solution::StayFinite() {
  if (vehicle().IsSound()) return;
  const std::int64_t time_ns = estimator.time_ns().value_or(0);
  *this = Solution(vehicle().settings());
  estimator.Predict(time_ns, std::nullopt);
}

BodyStep Solution::Predict(const Packet& packet, SensorSet uses, double doubt_s) {
  const BodyStep step =
      estimator.Predict(packet.time_ns, uses.Has(Sensor::kOdometry) ? packet.motion : std::nullopt,
                        uses.Has(Sensor::kImu) ? std::span(packet.imu) : std::span<const ImuSample>());
  if (doubt_s > 0) estimator.DoubtTime(doubt_s, step);
  StayFinite();
  if (packet.prior && uses.Has(Sensor::kStart) &&
      estimator.SetPrior(*packet.prior) > vehicle().options().gate_half_width_m)
    ranges.Doubt();
  if (packet.gnss && uses.Has(Sensor::kGnss)) estimator.TrackSignals(*packet.gnss);
  StayFinite();
  return step;
}

void Solution::UseRanges(const Packet& packet, SensorSet uses) {
  ranges.Score(packet, uses, estimator);
  ranges.Update(packet, std::vector(ranges.reach_m().size(), kernels::Choice{.weight = 1, .selected = true}),
                estimator);
}

void Solution::UseBase(const Packet& packet, SensorSet uses) {
  if (packet.gnss && packet.gnss->base && uses.HasAll({Sensor::kBase, Sensor::kGnss}))
    estimator.UpdateBase(*packet.gnss->base);
}

void Solution::Tidy() {
  StayFinite();
  estimator.Tidy();
}

PZonotope Solution::Error() const {
  PZonotope error = vehicle().pose_error();
  const std::optional<Consistency>& contradiction = ranges.contradiction();
  if (!contradiction) return error;
  Vector6d half_widths = Vector6d::Zero();
  half_widths.head<3>() << contradiction->horizontal_bound_m, contradiction->horizontal_bound_m,
      contradiction->vertical_bound_m;
  PZonotope elsewhere = PZonotope::Box(half_widths, Vector6d::Zero());
  elsewhere.center.head<3>() = contradiction->offset_enu_m;
  return error + EncloseUnion(PZonotope::Box(Vector6d::Zero(), Vector6d::Zero()), elsewhere);
}

Protection Solution::Protect() const {
  return vehicle().has_position() ? ila::Protect(vehicle(), Error(), vehicle().options().integrity_risk) : Protection();
}

void Solution::Save(int most_axes, saved::Solution& out) const {
  estimator.Save(most_axes, *out.mutable_estimator());
  ranges.Save(*out.mutable_ranges());
}

void Solution::Restore(const saved::Solution& in) {
  estimator.Restore(in.estimator());
  ranges.Restore(in.ranges());
}

Eigen::Array2d DistancesM(const Solution& a, const Solution& b) {
  return DistancesM(ToGeodetic(a.PositionEcefM()), ToGeodetic(b.PositionEcefM()));
}

// Far away, most of a straight line is below the horizon, so the places are compared at one height.
Eigen::Array2d DistancesM(const Geodetic& a, const Geodetic& b) {
  return {(ToEcef({b.latitude_deg, b.longitude_deg, a.height_m}) - ToEcef(a)).norm(),
          std::abs(b.height_m - a.height_m)};
}

}  // namespace ila
