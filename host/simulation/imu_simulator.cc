#include "host/simulation/imu_simulator.h"

#include "host/geometry/random.h"

namespace ila {

// Each sample is the mean over its own time, as an IMU's filter makes it, so a path's corners lose nothing.
std::vector<ImuSample> SimulateImu(const Path& path, const ImuErrors& model, std::uint64_t seed) {
  constexpr double kRollingMps = 0.05;
  Random random(seed, 11);
  const auto draw = [&](double sigma) {
    return Eigen::Vector3d{random.Gaussian(sigma), random.Gaussian(sigma), random.Gaussian(sigma)};
  };
  const Eigen::Vector3d force_bias_mps2 = draw(model.force_bias_sigma_mps2);
  const Eigen::Vector3d turn_bias_radps = draw(model.turn_bias_sigma_degps * kRadPerDeg);
  const Eigen::Vector3d force_scale = draw(model.scale_sigma).array() + 1;
  const Eigen::Vector3d turn_scale = draw(model.scale_sigma).array() + 1;
  const Eigen::Quaterniond world_from_ecef = path.ecef_from_world.rotation.conjugate();
  const Eigen::Vector3d earth_radps = world_from_ecef * EarthTurnEcefRadps();

  std::vector<ImuSample> samples;
  for (const std::int64_t stamp_ns : path.Times(model.rate_hz)) {
    const double step_s = 1 / model.rate_hz;
    const auto at = [&](double steps) {
      return path.world_from_body(Seconds(stamp_ns - path.start_ns) - model.delay_s + steps * step_s) *
             model.body_from_imu;
    };
    const Pose now = at(0);
    const Eigen::Vector3d ahead_m = at(1).translation_m - now.translation_m;
    const Eigen::Vector3d behind_m = now.translation_m - at(-1).translation_m;
    const Eigen::Vector3d velocity_mps = (ahead_m + behind_m) / (2 * step_s);
    const Eigen::Vector3d force_mps2 = (ahead_m - behind_m) / (step_s * step_s) + 2 * earth_radps.cross(velocity_mps) -
                                       world_from_ecef * GravityEcefMps2(path.ecef_from_world * now.translation_m);
    const Eigen::Vector3d turn_radps =
        Log(at(-0.5).rotation.conjugate() * at(0.5).rotation) / step_s + now.rotation.conjugate() * earth_radps;
    const double factor =
        std::sqrt(model.rate_hz) * (velocity_mps.norm() > kRollingMps ? model.rolling_noise_factor : 1);
    samples.push_back({stamp_ns,
                       force_scale.cwiseProduct(now.rotation.conjugate() * force_mps2) + force_bias_mps2 +
                           draw(factor * model.force_noise_mps_per_root_s),
                       turn_scale.cwiseProduct(turn_radps) + turn_bias_radps +
                           draw(factor * model.turn_noise_deg_per_root_s * kRadPerDeg)});
  }
  return samples;
}

}  // namespace ila
