#include "host/solutions/solution_bank.h"

#include <algorithm>
#include <cmath>

#include "host/checkpoint/fields.h"

namespace ila {
namespace {

// Few generators keep the other estimates cheap, and their bounds are wide in any case.
constexpr int kSpareGenerators = 96;
// One estimate with this many axes keeps a checkpoint within its limit. Its size goes with their square.
constexpr double kSavedAxes = 224;

}  // namespace

Solution SolutionBank::AsSpare(Solution solution) const {
  Options options = settings_.options;
  options.max_generators = std::min(options.max_generators, kSpareGenerators);
  options.policy = Policy::kIla;
  solution.estimator.Configure(options);
  return solution;
}

SensorSet SolutionBank::UsedBy(const Spare& spare) const {
  SensorSet uses = in_use_.Without(spare.without);
  if (spare.without == Sensor::kOdometry && spare_keeps_camera_) uses.Set(Sensor::kCamera);
  return uses;
}

void SolutionBank::Use(SensorSet sensors) {
  const SensorSet before = std::exchange(in_use_, sensors);
  if (sensors.Has(Sensor::kCamera)) spare_keeps_camera_ = false;
  if (!ranges_alone_ && !sensors.empty()) ranges_alone_ = AsSpare(main_);
  for (Spare& spare : spares_) {
    if (!sensors.Has(spare.without) || UsedBy(spare).empty()) {
      spare.solution.reset();
    } else if (!spare.solution) {
      spare.solution = AsSpare(before.Has(spare.without) ? ranges_alone() : main_);
    }
  }
}

void SolutionBank::Exclude(Sensor sensor) {
  const Solution* without = Without(sensor);
  main_ = without != nullptr ? *without : ranges_alone();
  main_.estimator.Configure(settings_.options);
  const bool has_ranges = ranges_alone().vehicle().has_position();
  spare_keeps_camera_ = sensor == Sensor::kCamera && !has_ranges;
  for (Spare& spare : spares_) {
    if (spare.solution && has_ranges) spare.solution = ranges_alone();
  }
  Use(in_use_.Without(sensor));
}

const Solution* SolutionBank::Without(Sensor sensor) const {
  for (const Spare& spare : spares_) {
    if (spare.without == sensor && spare.solution) return &*spare.solution;
  }
  return nullptr;
}

void SolutionBank::Follow(const Packet& packet, double doubt_s) {
  const auto follow = [&](std::optional<Solution>& solution, SensorSet uses) {
    if (!solution) return;
    solution->Predict(packet, uses, doubt_s);
    solution->UseRanges(packet);
    solution->UseBase(packet, uses);
  };
  follow(ranges_alone_, {});
  for (Spare& spare : spares_) follow(spare.solution, UsedBy(spare));
}

int SolutionBank::SpareEntries() const {
  const auto entries = [](const std::optional<Solution>& solution) {
    const int axes = solution ? solution->vehicle().filter().dimension() : 0;
    return 3 * axes * axes;
  };
  return entries(ranges_alone_) + entries(spares_[0].solution) + entries(spares_[1].solution);
}

void SolutionBank::FollowVision(const VisionFix& fix) {
  for (Spare& spare : spares_) {
    if (spare.solution && UsedBy(spare).Has(Sensor::kCamera)) spare.solution->estimator.UpdateVision(fix);
  }
}

void SolutionBank::MarkKeyframe(std::optional<double> scale_half_width) {
  if (in_use_.Has(Sensor::kCamera)) main_.estimator.MarkKeyframe(scale_half_width);
  for (Spare& spare : spares_) {
    if (spare.solution && UsedBy(spare).Has(Sensor::kCamera)) spare.solution->estimator.MarkKeyframe(scale_half_width);
  }
}

void SolutionBank::Tidy() {
  main_.Tidy();
  if (ranges_alone_) ranges_alone_->Tidy();
  for (Spare& spare : spares_) {
    if (spare.solution) spare.solution->Tidy();
  }
}

void SolutionBank::Save(saved::Checkpoint& out) const {
  const int count = 1 + (ranges_alone_ ? 1 : 0) + (spares_[0].solution ? 1 : 0) + (spares_[1].solution ? 1 : 0);
  const double room = 1 - static_cast<double>(out.ByteSizeLong()) / kMaxCheckpointBytes;
  const auto most_axes = static_cast<int>(std::sqrt(room) * kSavedAxes / std::pow(count, 0.6));
  main_.Save(most_axes, *out.mutable_main());
  if (ranges_alone_) ranges_alone_->Save(most_axes, *out.mutable_ranges_alone());
  if (spares_[0].solution) spares_[0].solution->Save(most_axes, *out.mutable_without_odometry());
  if (spares_[1].solution) spares_[1].solution->Save(most_axes, *out.mutable_without_camera());
  for (const Sensor sensor : kSensors) {
    if (in_use_.Has(sensor)) out.add_sensors_in_use(static_cast<int>(sensor));
  }
  out.set_spare_keeps_camera(spare_keeps_camera_);
}

void SolutionBank::Restore(const saved::Checkpoint& in) {
  main_.Restore(in.main());
  const auto restore = [&](const saved::Solution& own, std::optional<Solution>& solution) {
    solution = AsSpare(Solution(settings_));
    solution->Restore(own);
    saved::Require(solution->estimator.time_ns() == main_.estimator.time_ns());
  };
  if (in.has_ranges_alone()) restore(in.ranges_alone(), ranges_alone_);
  if (in.has_without_odometry()) restore(in.without_odometry(), spares_[0].solution);
  if (in.has_without_camera()) restore(in.without_camera(), spares_[1].solution);
  for (const int sensor : in.sensors_in_use())
    in_use_.Set(static_cast<Sensor>(saved::Number(sensor, 1, kSensors.size())));
  // Format 1 kept no estimate beside the main one.
  if (!ranges_alone_ && !in_use_.empty()) {
    ranges_alone_ = AsSpare(Solution(settings_));
    if (const auto& time_ns = main_.estimator.time_ns()) ranges_alone_->estimator.Predict(*time_ns, std::nullopt);
  }
  spare_keeps_camera_ = in.spare_keeps_camera();
}

}  // namespace ila
