// The strapdown equations against a path with a closed form, and their rows against finite differences.
#include "host/estimation/imu/strapdown.h"

#include <gtest/gtest.h>

#include "host/estimation/imu/imu_start.h"
#include "host/estimation/transient.h"
#include "host/geometry/random.h"

namespace ila::testing {
namespace {

using Eigen::Vector3d;

// A circle of 50 m at 10 m/s, on the turning Earth. The IMU is askew, off the origin, and a quarter of a second late.
struct Circle {
  static constexpr double kRadiusM = 50;
  static constexpr double kTurnRadps = 0.2;
  static constexpr double kDelayS = 0.25;
  static constexpr Geodetic kPlace{52, 13, 100};
  Pose body_from_imu{FromYawPitchRollDeg({100, 30, -60}), {1.2, -0.5, 0.8}};

  static Pose Body(double t) {
    return {Exp({0, 0, kTurnRadps * t}),
            kRadiusM * Vector3d(std::sin(kTurnRadps * t), 1 - std::cos(kTurnRadps * t), 0)};
  }

  [[nodiscard]] ImuSample Sample(std::int64_t stamp_ns) const {
    const Pose imu = Body(Seconds(stamp_ns) - kDelayS) * body_from_imu;
    const Pose ecef_from_enu = EcefFromEnu(kPlace);
    const Vector3d turn(0, 0, kTurnRadps);
    const Vector3d earth = 7.292115e-5 * Vector3d(0, std::cos(52 * kRadPerDeg), std::sin(52 * kRadPerDeg));
    const Vector3d velocity = turn.cross(imu.translation_m - Vector3d(0, kRadiusM, 0));
    const Vector3d gravity = ecef_from_enu.rotation.conjugate() * GravityEcefMps2(ecef_from_enu * imu.translation_m);
    return {stamp_ns, imu.rotation.conjugate() * ((turn + 2 * earth).cross(velocity) - gravity),
            imu.rotation.conjugate() * (turn + earth)};
  }

  // At time zero, with everything known.
  [[nodiscard]] Vehicle Start() const {
    Vehicle vehicle({.body_from_imu = body_from_imu.rotation, .imu_in_body_m = body_from_imu.translation_m});
    vehicle.SetPrior({kPlace});
    vehicle.Value3(axis::kVelocity) = Vector3d(kRadiusM * kTurnRadps, 0, 0);
    StartImu(std::nullopt, Sample(0), 0, vehicle);
    vehicle.filter().values()[vehicle.filter().Axis(kImuDelayBlock)] = kDelayS;
    const Pose imu = Body(-kDelayS) * body_from_imu;
    vehicle.filter().Find(kImuAttitudeBlock)->attitude = imu.rotation;
    // The body's velocity is the IMU's, carried on over the delay. It is the IMU's that must be exact.
    vehicle.Value3(axis::kVelocity) += Vector3d(0, 0, kTurnRadps).cross(imu.translation_m - Vector3d(0, kRadiusM, 0)) -
                                       Strapdown(vehicle).FromBody(Sample(0), 0).velocity_mps.value;
    return vehicle;
  }

  // Packets come every 0.3 s, and 3 ms after their last sample.
  void Run(int packets, std::int64_t spacing_ns, Vehicle& vehicle) const {
    ImuSampler sampler;
    std::int64_t stamp_ns = 0;
    for (std::int64_t k = 1, last_ns = 0; k <= packets; ++k) {
      const std::int64_t time_ns = k * 300'000'000 + 3'000'000;
      std::vector<ImuSample> samples;
      for (; stamp_ns <= time_ns; stamp_ns += spacing_ns) samples.push_back(Sample(stamp_ns));
      const ImuBatch batch = sampler.Take(samples, time_ns, {}).value_or(ImuBatch());
      const Strapdown strapdown(vehicle);
      Inertial inertial = strapdown.FromBody(batch.begin, std::exchange(last_ns, time_ns));
      for (const ImuPiece& piece : batch.pieces) strapdown.Integrate(piece, inertial);
      Assignment assignment(vehicle.filter());
      strapdown.ToBody(inertial, batch.end, time_ns, assignment);
      assignment.Finish();
    }
  }
};

// The Earth's turn alone would be 9 m, and the Coriolis force 0.3 m.
TEST(Strapdown, FollowsACircleForAMinuteAtAnyRate) {
  const Circle circle;
  for (const std::int64_t spacing_ns : {1'000'000, 20'000'000}) {
    Vehicle vehicle = circle.Start();
    circle.Run(200, spacing_ns, vehicle);
    const Pose truth = Circle::Body(60.003);
    EXPECT_LT((vehicle.Value3(axis::kPosition) - truth.translation_m).norm(), 0.02);
    EXPECT_LT((vehicle.Value3(axis::kVelocity) - truth.rotation * Vector3d(10, 0, 0)).norm(), 0.02);
    EXPECT_LT(vehicle.attitude().angularDistance(truth.rotation), 5e-5);
  }
}

// The first state less the second, on the error's axes.
Eigen::VectorXd StateDifference(const Filter& a, const Filter& b) {
  Eigen::VectorXd difference = a.values() - b.values();
  for (const Block& block : a.blocks()) {
    if (IsRotation(block.type->quantity))
      difference.segment<3>(block.axis) = Log(block.attitude * b.Find(*block.type)->attitude.conjugate());
  }
  return difference;
}

TEST(Strapdown, EveryAxisOfTheErrorMovesAsAFiniteDifferenceDoes) {
  constexpr double kStep = 1e-6;
  constexpr Source kProbe = 999;
  const Circle circle;
  const Vehicle start = circle.Start();
  for (int n = 0; n < start.filter().dimension(); ++n) {
    const Eigen::VectorXd unit = Eigen::VectorXd::Unit(start.filter().dimension(), n);
    Vehicle plain = start;
    Vehicle moved = start;
    plain.filter().AddBounded(kProbe, 0, unit, 0);
    moved.filter().Correct(kStep * unit);
    circle.Run(5, 10'000'000, plain);
    circle.Run(5, 10'000'000, moved);
    const Eigen::VectorXd carried = plain.filter().set().generators().rightCols<1>();
    const Eigen::VectorXd difference = StateDifference(moved.filter(), plain.filter()) / kStep;
    EXPECT_LT((carried - difference).norm(), 2e-3 * difference.norm() + 1e-6) << "axis " << n;
  }
}

TEST(Strapdown, ATransientErrorIsTakenBackWithWhatWasLearntOfIt) {
  constexpr BlockType kLead{"lead", 2};
  constexpr std::array kAxes = {axis::kPosition, axis::kYaw};
  Vehicle vehicle = Circle().Start();
  Filter& filter = vehicle.filter();
  const Eigen::Vector2d before(filter.set().covariance()(0, 0), filter.set().covariance()(axis::kYaw, axis::kYaw));
  AddTransient(kLead, kAxes, Eigen::Vector2d(1e4, 1), filter);
  EXPECT_NEAR(filter.set().covariance()(0, 0), before[0] + 1e4, 1e-9);
  Measurement measurement;
  measurement.map.Add(measurement.Add({3, 1e-4, 1e-4}), axis::kPosition, 1);
  filter.Update(measurement);
  EXPECT_NEAR(filter.values()[0], 3, 1e-3);
  RetractTransient(kLead, kAxes, filter);
  EXPECT_NEAR(filter.values()[0], 0, 1e-3);
  EXPECT_NEAR(filter.set().covariance()(0, 0), before[0], 1e-3);
  EXPECT_NEAR(filter.set().covariance()(axis::kYaw, axis::kYaw), before[1], 1e-9);
}

TEST(Strapdown, AnglesComeBackAlsoWhereTheForwardAxisPointsUp) {
  Random random(3);
  for (int n = 0; n < 50; ++n) {
    const Eigen::Quaterniond turn = FromYawPitchRollDeg(
        {random.Uniform(-180, 180), n < 5 ? 90 : random.Uniform(-90, 90), random.Uniform(-180, 180)});
    EXPECT_LT(FromYawPitchRollDeg(YawPitchRollDeg(turn)).angularDistance(turn), 1e-7);
  }
}

}  // namespace
}  // namespace ila::testing
