#include "host/estimation/imu/imu_start.h"

#include <cmath>

#include "host/estimation/imu/ground_model.h"
#include "host/estimation/imu/strapdown.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

// How well a configured mount and place are right, and how near the origin an IMU with no configured place is.
constexpr double kGivenMountSigmaRad = 3 * kRadPerDeg;
constexpr double kGivenPlaceSigmaM = 0.1;
constexpr double kUnknownPlaceSigmaM = 1;
// The course differs from the heading by this, and by the swing of an antenna that is this far from the axle.
constexpr double kCourseSigmaRad = 2 * kRadPerDeg;
constexpr double kCourseLeverM = 1.5;
constexpr double kLargestCourseSigmaRad = 0.15;

void AddIsotropic(int first, double sigma, Filter& filter) {
  filter.AddGaussian(first, Square(sigma) * Eigen::Matrix3d::Identity());
}

void AddCalibration(const std::optional<ImuAlignment>& found, Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  const Options& options = vehicle.options();
  const Settings& settings = vehicle.settings();
  const int bias = filter.Add(kImuBiasBlock).axis;
  AddIsotropic(bias, options.imu_force_bias_sigma_mps2, filter);
  const double turn_sigma_radps = options.imu_turn_bias_sigma_degps * kRadPerDeg;
  const bool better = found && found->turn_bias.sigma_radps < turn_sigma_radps;
  if (better) vehicle.Value3(bias + 3) = found->turn_bias.radps;
  AddIsotropic(bias + 3, better ? found->turn_bias.sigma_radps : turn_sigma_radps, filter);
  filter.AddGaussian(filter.Add(kImuScaleBlock).axis, Square(options.imu_scale_sigma) * Matrix6d::Identity());

  filter.Add(kImuMountBlock).attitude = settings.body_from_imu.value_or(Eigen::Quaterniond::Identity()).normalized();
  AddIsotropic(filter.Axis(kImuMountBlock), kGivenMountSigmaRad, filter);
  const int place = filter.Add(kImuPlaceBlock).axis;
  vehicle.Value3(place) = settings.imu_in_body_m.value_or(Eigen::Vector3d::Zero());
  AddIsotropic(place, settings.imu_in_body_m ? kGivenPlaceSigmaM : kUnknownPlaceSigmaM, filter);
  const int delay = filter.Add(kImuDelayBlock).axis;
  filter.values()[delay] = found ? found->delay_s : 0;
  filter.AddVariance(delay, Square(found ? found->delay_sigma_s : kDelaySigmaS));
  GroundModel::AddBlocks(filter);
}

}  // namespace

bool IsImuMountKnown(const Vehicle& vehicle) {
  return vehicle.settings().body_from_imu || vehicle.filter().Axis(kImuMountBlock) >= 0;
}

bool TakeCourseForHeading(double turn_radps, Vehicle& vehicle) {
  const Eigen::Vector2d velocity_mps = vehicle.Value3(axis::kVelocity).head<2>();
  const double sideways_mps = std::hypot(vehicle.VelocitySigmaMps(), kCourseLeverM * turn_radps);
  const double sigma_rad = std::hypot(sideways_mps / velocity_mps.norm(), kCourseSigmaRad);
  if (!(sigma_rad < kLargestCourseSigmaRad)) return false;
  const Eigen::Vector3d forward = vehicle.attitude() * Eigen::Vector3d::UnitX();
  vehicle.FixHeading(std::atan2(velocity_mps.y(), velocity_mps.x()) - std::atan2(forward.y(), forward.x()), sigma_rad);
  return true;
}

void StartImu(const std::optional<ImuAlignment>& found, const ImuSample& edge, std::int64_t time_ns, Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  const bool has_mount = IsImuMountKnown(vehicle);
  if (!vehicle.heading_known()) vehicle.FixHeading(0, 0);
  if (filter.Axis(kImuMountBlock) < 0) AddCalibration(found, vehicle);
  const int first = filter.Add(kImuAttitudeBlock).axis;
  if (found) {
    filter.Find(kImuAttitudeBlock)->attitude = found->enu_from_imu;
    filter.AddGaussian(
        first, Eigen::Matrix3d(Eigen::Vector3d(found->tilt_sigma_rad, found->tilt_sigma_rad, found->yaw_sigma_rad)
                                   .cwiseAbs2()
                                   .asDiagonal()));
  }

  const Strapdown strapdown(vehicle);
  const DualRotation body = RotationOf(filter, kAttitudeBlock);
  const DualRotation imu = found ? RotationOf(filter, kImuAttitudeBlock) : body * strapdown.mount();
  const Strapdown::Motion motion = strapdown.MotionAt(edge, time_ns, imu);
  const DualRotation led = DualExp(motion.lead_s * motion.turn_radps);
  Assignment assignment(filter);
  if (!found) {
    assignment.Set(kImuAttitudeBlock, led.Inverse() * imu);
  } else if (has_mount) {
    assignment.Set(kAttitudeBlock, led * imu * strapdown.mount().Inverse());
  } else {
    assignment.Set(kImuMountBlock, body.Inverse() * led * imu);
  }
  assignment.Finish();
}

}  // namespace ila
