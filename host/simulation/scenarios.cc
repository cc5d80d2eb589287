#include "host/simulation/scenarios.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/geometry/random.h"

namespace ila {
namespace {

using Eigen::Vector3d;

constexpr Geodetic kPlace{48.1490, 11.5670, 560};
constexpr double kStreetHeadingDeg = 25;
// A surveyed start is off by up to these, which is within what the default configuration assumes.
constexpr double kStartErrorM = 0.3;
constexpr double kStartErrorRad = 0.2 * kRadPerDeg;

// The world's x axis runs along the street.
Pose EcefFromStreet() { return EcefFromEnu(kPlace) * Pose{LevelAttitude(kStreetHeadingDeg)}; }

// A box that is centred on `at_m` at `time_s`.
Cuboid Mover(const Vector3d& size_m, const Eigen::Vector2d& at_m, const Vector3d& velocity_mps, double time_s) {
  const Vector3d least_m = Vector3d(at_m.x() - size_m.x() / 2, at_m.y() - size_m.y() / 2, 0) - time_s * velocity_mps;
  return {least_m, least_m + size_m, velocity_mps};
}

constexpr double kLegS = 60;
constexpr double kLegM = 420;
constexpr int kLegs = 5;

// The legs run along x and y in turn.
Vector3d LegStartM(int leg) { return kLegM * Vector3d(std::ceil(leg / 2.0), std::floor(leg / 2.0), 0); }
Vector3d LegDirection(int leg) { return Vector3d::Unit(leg % 2); }

// The corners are rounded by averaging over this far along the route.
Vector3d RoutePointM(double along_m) {
  constexpr double kCornerM = 14;
  const int corner = std::clamp(static_cast<int>(std::lround(along_m / kLegM)), 1, kLegs - 1);
  const double past_m = along_m - corner * kLegM;
  const double turned_m =
      std::abs(past_m) < kCornerM ? (past_m + kCornerM) * (past_m + kCornerM) / (4 * kCornerM) : std::max(0.0, past_m);
  return LegStartM(corner) + (past_m - turned_m) * LegDirection(corner - 1) + turned_m * LegDirection(corner);
}

Pose CityPose(double time_s) {
  constexpr double kRateRadps = 2 * std::numbers::pi / kLegS;
  const double along_m = kLegM / kLegS * (time_s - std::sin(kRateRadps * time_s) / kRateRadps);
  const Vector3d ahead_m = RoutePointM(along_m + 0.1) - RoutePointM(along_m - 0.1);
  return {Exp({0, 0, std::atan2(ahead_m.y(), ahead_m.x())}) * Exp({0, 0.004 * std::sin(0.5 * along_m), 0}),
          RoutePointM(along_m) + Vector3d(0, 0, 1.5)};
}

// Buildings on both sides, and vans in the other lane.
void AddLeg(int leg, double half_width_m, std::uint64_t seed, std::vector<Cuboid>& all) {
  constexpr double kJunctionM = 28;
  std::vector<Cuboid> blocks;
  AddBuildings(kJunctionM, kLegM - kJunctionM, half_width_m, seed + leg, blocks);
  blocks.push_back({{kLegM + kJunctionM, -kJunctionM, 0}, {kLegM + kJunctionM + 10, kJunctionM, 20}});
  blocks.push_back({{-kJunctionM - 10, -kJunctionM, 0}, {-kJunctionM, kJunctionM, 20}});
  for (const double share : {0.3, 0.5, 0.7}) {
    const double time_s = (leg + share) * kLegS;
    blocks.push_back(Mover({5.5, 2, 2.6},
                           {(CityPose(time_s).translation_m - LegStartM(leg)).dot(LegDirection(leg)), 3.5}, {-8, 0, 0},
                           time_s));
  }
  for (Cuboid& block : blocks) {
    for (Vector3d* vector : {&block.least_m, &block.most_m, &block.velocity_mps})
      std::swap(vector->x(), (*vector)[leg % 2]);
    all.push_back({block.least_m + LegStartM(leg), block.most_m + LegStartM(leg), block.velocity_mps});
  }
}

}  // namespace

Scenario AlleyWalk(std::uint64_t seed) {
  constexpr double kSpeedMps = 1.4;
  Random random(seed, 5);
  Scenario scenario{
      .path = {.ecef_from_world = EcefFromStreet(), .duration_s = 60},
      .sky = BuiltInSky(kPlace, 0, PaperSkyPlaces(kStreetHeadingDeg)),
      .camera = {.width_px = 640, .height_px = 480, .fx_px = 420, .fy_px = 420, .cx_px = 319.5, .cy_px = 239.5},
      .seed = seed};
  scenario.path.world_from_body = [phase = random.Uniform(0, 6)](double t) {
    const Vector3d sway_rad(0.015 * std::sin(2.9 * t), 0.02 * std::sin(2.3 * t),
                            0.1 * std::cos(0.2 * t + phase) + 0.03 * std::sin(1.7 * t));
    return Pose{Exp(sway_rad), {kSpeedMps * t, 0.7 * std::sin(0.2 * t + phase), 1.6 + 0.02 * std::sin(11 * t)}};
  };
  scenario.odometry.speed_error *= random.Sign();
  scenario.odometry.yaw_rate_error_degps *= random.Sign();

  const auto [alley_from_s, alley_to_s] = scenario.gnss.alleys[0];
  AddBuildings(-10, kSpeedMps * alley_from_s, 8, seed, scenario.blocks);
  AddBuildings(kSpeedMps * alley_from_s, kSpeedMps * alley_to_s, 3, seed, scenario.blocks);
  AddBuildings(kSpeedMps * alley_to_s, 130, 8, seed, scenario.blocks);
  scenario.blocks.push_back({{130, -30, 0}, {140, 30, 25}});
  // People who pass on either side, and vans that cross ahead.
  for (int k = 0; k < 12; ++k) {
    const double time_s = 5 * k + random.Uniform(2, 6);
    const double side_m = random.Sign() * random.Uniform(1.5, 2.4);
    scenario.blocks.push_back(
        Mover({0.4, 0.6, 1.8}, {kSpeedMps * time_s, side_m}, {-random.Uniform(0.8, 1.6), 0, 0}, time_s));
  }
  for (const double time_s : {3.0, 30.0, 42.0, 54.0}) {
    const double speed_mps = random.Sign() * random.Uniform(2, 4);
    scenario.blocks.push_back(Mover({2, 5.5, 2.6}, {kSpeedMps * time_s + 7, 0}, {0, speed_mps, 0}, time_s));
  }
  return scenario;
}

Scenario CityDrive(std::uint64_t seed) {
  Scenario scenario = AlleyWalk(seed);
  scenario.path.duration_s = kLegs * kLegS;
  scenario.path.world_from_body = CityPose;
  scenario.surveyed_start = false;
  scenario.gnss.alleys = {{1.2 * kLegS, 1.8 * kLegS}, {3.2 * kLegS, 3.8 * kLegS}};
  scenario.gnss.range_rate_sigma_mps = 0.05;
  scenario.gnss.tunnels = {{2.25 * kLegS, 2.75 * kLegS}};
  scenario.imu = {
      .rate_hz = 100, .body_from_imu = {FromYawPitchRollDeg({70, -12, 175}), {0.8, -0.3, -0.4}}, .delay_s = 0.12};
  scenario.blocks.clear();
  for (int leg = 0; leg < kLegs; ++leg) AddLeg(leg, leg % 2 == 0 ? 11 : 5.5, seed, scenario.blocks);
  return scenario;
}

Drive Simulate(const Scenario& scenario) {
  const Path& path = scenario.path;
  Drive drive{StreamOf(SimulateGnss(path, scenario.sky, scenario.gnss, scenario.seed)),
              SimulateOdometry(path, scenario.odometry, scenario.seed)};
  drive.imu = ImuStreamOf(SimulateImu(path, scenario.imu, scenario.seed));
  if (scenario.surveyed_start) {
    Random random(scenario.seed, 6);
    const auto within = [&](double most) {
      return Vector3d{random.Uniform(-most, most), random.Uniform(-most, most), random.Uniform(-most, most)};
    };
    const Prior exact = path.PriorAt(path.start_ns);
    const Vector3d error_m = within(kStartErrorM);
    drive.start =
        Prior{ToGeodetic(EcefFromEnu(exact.position) * error_m), Exp(within(kStartErrorRad)) * exact.enu_from_body};
  }
  if (scenario.blocks.empty()) return drive;
  const std::vector<std::int64_t> times_ns = path.Times(scenario.frame_rate_hz);
  const auto render = [path, times_ns, camera = scenario.camera,
                       street = std::make_shared<Street>(scenario.blocks, scenario.seed),
                       rendering = std::make_shared<Rendering>()](std::size_t index) {
    const double time_s = Seconds(times_ns[index] - path.start_ns);
    const double exposure = 1 + 0.15 * std::sin(0.4 * time_s);  // As an automatic exposure hunts.
    street->Render(camera, path.world_from_body(time_s) * camera.body_from_camera, time_s, exposure, *rendering);
    return Image{.width_px = camera.width_px, .height_px = camera.height_px, .data = rendering->grey.pixels};
  };
  drive.footage = Footage{scenario.camera, times_ns, render};
  return drive;
}

}  // namespace ila
