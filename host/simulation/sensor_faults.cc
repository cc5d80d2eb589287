#include "host/simulation/sensor_faults.h"

#include <algorithm>

#include "host/gnss/cold_fix.h"
#include "host/gnss/ranging.h"

namespace ila {
namespace {

// Of these times, which are in order, the last that is not after `time_ns`, or else the first.
std::size_t IndexAt(const std::vector<std::int64_t>& times_ns, std::int64_t time_ns) {
  const auto after = std::upper_bound(times_ns.begin(), times_ns.end(), time_ns);
  return std::max<std::ptrdiff_t>(0, after - times_ns.begin() - 1);
}

bool IsDuring(const SensorFault& fault, std::int64_t since_ns) {
  return Seconds(since_ns) >= fault.from_s && Seconds(since_ns) < fault.to_s;
}

void SpoilOdometry(const SensorFault& fault, std::vector<OdometrySample>& samples) {
  const std::vector<OdometrySample> sound = samples;
  std::vector<std::int64_t> times_ns;
  times_ns.reserve(sound.size());
  for (const OdometrySample& sample : sound) times_ns.push_back(sample.time_ns);
  for (OdometrySample& sample : samples) {
    if (!IsDuring(fault, sample.time_ns - times_ns[0])) continue;
    if (fault.kind == FaultKind::kSpeedScale) sample.rates.head<3>() *= fault.size;
    if (fault.kind == FaultKind::kUnsignedSpeed) sample.rates[0] = std::abs(sample.rates[0]);
    if (fault.kind == FaultKind::kTurnScale) sample.rates.tail<3>() *= fault.size;
    if (fault.kind == FaultKind::kOdometryDelay)
      sample.rates = sound[IndexAt(times_ns, sample.time_ns - Nanoseconds(fault.size))].rates;
  }
}

void SpoilFootage(const SensorFault& fault, Footage& footage) {
  Camera& camera = footage.camera;
  if (fault.kind == FaultKind::kCameraUpsideDown) {
    camera.body_from_camera.rotation *= Exp({0, 0, std::numbers::pi});
  } else if (fault.kind == FaultKind::kCameraFocal) {
    camera.fx_px *= fault.size;
    camera.fy_px *= fault.size;
  } else {
    footage.load = [fault, times_ns = footage.times_ns, sound = footage.load](std::size_t index) {
      if (!IsDuring(fault, times_ns[index] - times_ns[0])) return sound(index);
      const bool frozen = fault.kind == FaultKind::kCameraFrozen;
      return sound(IndexAt(
          times_ns, frozen ? times_ns[0] + Nanoseconds(fault.from_s) : times_ns[index] - Nanoseconds(fault.size)));
    };
  }
}

void SpoilImu(const SensorFault& fault, ImuStream& imu) {
  const Eigen::Quaterniond knock = Exp({fault.kind == FaultKind::kImuKnocked ? fault.size * kRadPerDeg : 0, 0, 0});
  imu.Change([=, first_ns = imu.span.first_ns, held = ImuSample()](ImuSample& sample) mutable {
    const bool during = IsDuring(fault, sample.time_ns - first_ns);
    if (!during || fault.kind != FaultKind::kImuFrozen) held = sample;
    const double scale = fault.kind == FaultKind::kImuTurnScale ? fault.size : 1;
    if (during) sample = {sample.time_ns, knock * held.force_mps2, knock * (scale * held.turn_radps)};
    return true;
  });
}

// Code, phase and Doppler all follow the false place, as a spoofer's do.
void SpoilRanges(const SensorFault& fault, RangeStream& ranges) {
  const std::int64_t first_ns = ranges.first_ns;
  std::vector<Gnss> epochs = ReadAll(ranges);
  for (Gnss& gnss : epochs) {
    const std::optional<Eigen::Vector3d> place_ecef_m =
        IsDuring(fault, gnss.time_ns - first_ns) ? ColdFix(gnss.signals) : std::nullopt;
    if (!place_ecef_m) continue;
    const Eigen::Vector3d east = EcefFromEnu(ToGeodetic(*place_ecef_m)).rotation * Eigen::Vector3d::UnitX();
    const double speed_mps = fault.kind == FaultKind::kGnssPull ? fault.size : 0;
    const double offset_m = speed_mps != 0 ? speed_mps * (Seconds(gnss.time_ns - first_ns) - fault.from_s) : fault.size;
    for (Signal& signal : gnss.signals) {
      const double share = -east.dot(LookAt(signal, *place_ecef_m).to_satellite_ecef);
      signal.pseudorange_m += share * offset_m;
      if (signal.phase) signal.phase->range_m += share * offset_m;
      if (signal.rate) signal.rate->rate_mps += share * speed_mps;
    }
  }
  ranges = StreamOf(std::move(epochs));
}

}  // namespace

void Spoil(const SensorFault& fault, Drive& drive) {
  if (fault.kind >= FaultKind::kGnssLeap) {
    if (!drive.gnss.empty()) SpoilRanges(fault, drive.gnss);
  } else if (fault.kind >= FaultKind::kImuFrozen) {
    if (!drive.imu.empty()) SpoilImu(fault, drive.imu);
  } else if (fault.kind < FaultKind::kStartOffset) {
    SpoilOdometry(fault, drive.odometry);
  } else if (fault.kind >= FaultKind::kCameraDelay) {
    if (drive.footage) SpoilFootage(fault, *drive.footage);
  } else if (drive.start && fault.kind == FaultKind::kStartOffset) {
    const Geodetic moved =
        ToGeodetic(EcefFromEnu(drive.start->position) * (fault.size * Eigen::Vector3d(1, 1, 0).normalized()));
    drive.start->position = {moved.latitude_deg, moved.longitude_deg, drive.start->position.height_m};
  } else if (drive.start) {
    drive.start->enu_from_body = Exp({0, 0, -fault.size * kRadPerDeg}) * drive.start->enu_from_body;
  }
}

}  // namespace ila
