#include "host/simulation/attention_workload.h"

#include <cmath>

#include "host/attention/selection.h"
#include "host/estimation/gnss/signal_quality.h"
#include "host/geometry/random.h"
#include "host/simulation/scenarios.h"
#include "host/vision/frame_pose.h"
#include "kernels/cpu/cpu_backend.h"
#include "kernels/region_order.h"
#include "kernels/status.h"

namespace ila {

std::vector<kernels::Candidate> SteepestPixels(const GreyImage& image, int count) {
  const auto backend = kernels::MakeCpuBackend(1);
  std::vector<kernels::Candidate> candidates;
  backend->LoadFrame(AsRaw(image.view())).IgnoreError();  // Only a device can fail.
  backend->PickCandidates(count).IgnoreError();
  backend->ReadCandidates(candidates).IgnoreError();
  return candidates;
}

void AttentionWorkload::SetPixels(const std::vector<kernels::KeyPixel>& found, int count) {
  Random random(3);
  std::vector<kernels::KeyPixel> picked;
  for (int i = 0; i < count; ++i) {
    kernels::KeyPixel& pixel = picked.emplace_back(found[i % found.size()]);
    for (float* place_px : {&pixel.u_px, &pixel.v_px})
      *place_px += i < std::ssize(found) ? 0 : static_cast<float>(random.Uniform(-0.5, 0.5));
  }
  pixels.clear();
  for (const int i : kernels::RegionOrder(picked)) pixels.push_back(picked[i]);
}

absl::Status AttentionWorkload::Load(kernels::Backend& backend) const {
  ILA_RETURN_IF_ERROR(backend.LoadFrame(AsRaw(keyframe.view())));
  ILA_RETURN_IF_ERROR(backend.AdoptKeyframe({lens, pixels, options.history_length}));
  return backend.LoadFrame(AsRaw(frame.view()));
}

kernels::PixelScoring AttentionWorkload::scoring() const {
  return MakePixelScoring(options, motion, warp, LevelAttitude(25), ForwardCamera());
}

AttentionWorkload SatelliteWorkload(const Options& options) {
  AttentionWorkload workload{.options = options};
  workload.motion.half_width_m.head<2>().setConstant(0.002);
  workload.motion.variance_m2 << 1e-5, 1e-5, 1e-5, 1e-6, 1e-6, 1e-6, 4e-3;
  Random random(1);
  const auto places = PaperSkyPlaces(0);
  const auto count = static_cast<int>(places.size());
  PredictedRanges& predicted = workload.ranges;
  predicted.clocks = 1;
  predicted.problem = {Eigen::MatrixXd(count, 4), Eigen::VectorXd(count),
                       Eigen::VectorXd::Constant(count, options.range_variance_m2), Eigen::Matrix4d::Identity()};
  for (int i = 0; i < count; ++i) {
    const auto& [azimuth_deg, elevation_deg] = places[i];
    const SignalId id{Constellation::kGps, i + 1};
    const Eigen::Vector3d sight =
        LevelAttitude(azimuth_deg) * Exp({0, -elevation_deg * kRadPerDeg, 0}) * Eigen::Vector3d::UnitX();
    predicted.problem.rows.row(i) << -sight.transpose(), 1;
    predicted.problem.innovations[i] = random.Gaussian(3) + (i % 4 == 2 ? 40 : 0);
    predicted.view.sightings.push_back({i, {.id = id}, sight, 0, PierceIonosphere(sight)});
    predicted.ranges.push_back({.signal = i,
                                .id = id,
                                .to_satellite_enu = sight,
                                .innovation_m = predicted.problem.innovations[i],
                                .reflection_odds = kStreetOdds});
  }
  predicted.fit = FitRanges(predicted, predicted.problem, {});
  return workload;
}

AttentionWorkload RenderedWorkload(const Options& options, int pixels) {
  constexpr double kKeyframeS = 29.4;
  constexpr double kFrameS = 29.7;
  constexpr double kDepthSigmaPerM = 0.002;
  AttentionWorkload workload = SatelliteWorkload(options);
  const Scenario scenario = AlleyWalk(1);
  const Camera& camera = scenario.camera;
  const Street street(scenario.blocks, scenario.seed);
  const auto world_from_camera = [&](double time_s) {
    return scenario.path.world_from_body(time_s) * camera.body_from_camera;
  };
  Rendering rendering;
  street.Render(camera, world_from_camera(kFrameS), kFrameS, 1, rendering);
  workload.frame = rendering.grey;
  street.Render(camera, world_from_camera(kKeyframeS), kKeyframeS, 1, rendering);
  workload.keyframe = rendering.grey;
  workload.lens = {camera.fx_px, camera.fy_px, camera.cx_px, camera.cy_px};
  workload.warp = FramePose{world_from_camera(kKeyframeS).Inverse() * world_from_camera(kFrameS)}.ToWarp();

  Random random(2);
  std::vector<kernels::KeyPixel> found;
  for (const kernels::Candidate& pixel : SteepestPixels(workload.keyframe, std::max(pixels, 1))) {
    const double inverse_depth =
        1 / rendering.depth_m[pixel.v_px * camera.width_px + pixel.u_px] + random.Gaussian(kDepthSigmaPerM);
    found.push_back({static_cast<float>(pixel.u_px), static_cast<float>(pixel.v_px),
                     static_cast<float>(std::max(0.0, inverse_depth)), 0.001F, kDepthSigmaPerM});
  }
  workload.SetPixels(found, pixels);
  return workload;
}

AttentionStep::AttentionStep(const AttentionWorkload& workload, kernels::Backend& backend)
    : workload_(workload), backend_(backend) {}

kernels::SelectionProblem AttentionStep::problem() const {
  return {MakeBoxProblem(workload_.options, workload_.motion), ranges_.reach_m(), {}, true};
}

absl::Status AttentionStep::Run() {
  ranges_.Score(workload_.ranges, workload_.options, workload_.motion, 0);
  ILA_RETURN_IF_ERROR(backend_.ScorePixels(workload_.scoring()));
  return backend_.Select(problem(), selection_);
}

}  // namespace ila
