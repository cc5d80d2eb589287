// What a checkpoint holds of the estimator.
#include <cmath>

#include "host/estimation/estimator.h"
#include "host/gnss/ranging.h"
#include "host/sets/archive.h"

namespace ila {
namespace {

// The set is reduced to this many for a checkpoint, which keeps it small and widens the bound a little.
constexpr int kSavedGenerators = 128;
constexpr int kMostSlots = 256;
constexpr int kMostTracks = 70'000;  // Every signal that can be named.

}  // namespace

void ReceiverModel::Transfer(Archive& archive) {
  archive.Entries(tracks_, kMostTracks, [&](Track& track) {
    archive.Time(track.time_ns);
    archive.Number(track.residual_m);
    archive.Number(track.wander_m, -1e12, 1e12);
    archive.Number(track.jitter_m2, 0, 1e24);
  });
  archive.Optional(time_ns_, [&](std::int64_t& time_ns) { archive.Time(time_ns); });
  archive.Number(strong_cn0_dbhz_, 0, 100);
  archive.Number(noise_m2_, 0, 1e24);
  archive.Number(clock_slip_mps_);
}

void ErrorFilter::Transfer(Archive& archive, int dimension) {
  archive.Symmetric(covariance_, dimension);
  set_.Transfer(archive, dimension);
}

void Estimator::Transfer(Archive& archive) {
  if (!archive.restoring()) filter_.set().Reduce(kSavedGenerators, ErrorScales());
  archive.Optional(time_ns_, [&](std::int64_t& time_ns) { archive.Time(time_ns); });
  archive.Optional(ecef_from_enu_, [&](Pose& pose) {
    archive.Rotation(pose.rotation);
    archive.Numbers(pose.translation_m);
  });
  archive.List(slots_, kMostSlots, [&](Slot& slot) {
    archive.Flag(slot.is_clock);
    archive.Integer(slot.id.constellation, 1, kConstellationLetters.size());
    archive.Integer(slot.id.satellite, 0, kMaxSatelliteNumber);
    archive.Integer(slot.id.band, 0, kMaxBand);
    archive.Time(slot.used_ns);
  });
  values_.resize(axis::kFixed + std::ssize(slots_));
  archive.Numbers(values_);
  archive.Rotation(attitude_);
  archive.Rotation(keyframe_attitude_);
  filter_.Transfer(archive, static_cast<int>(values_.size()));
  receiver_.Transfer(archive);
  for (bool* flag : {&heading_known_, &keyframe_has_position_, &standing_}) archive.Flag(*flag);
  for (double* time_s : {&unaided_s_, &since_odometry_s_, &since_ranges_s_, &since_rates_s_, &located_s_})
    archive.Number(*time_s, 0, HUGE_VAL);
  archive.Numbers(turn_rate_radps_);
  archive.Numbers(slow_velocity_mps_);
  archive.Require(IsSound());
}

}  // namespace ila
