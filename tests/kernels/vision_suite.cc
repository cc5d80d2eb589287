// The part of the back-end suite that works on images.
#include <algorithm>
#include <map>

#include "host/geometry/random.h"
#include "host/simulation/attention_workload.h"
#include "host/vision/frame_pose.h"
#include "host/vision/rectifier.h"
#include "kernels/reference/reference_backend.h"
#include "kernels/region_order.h"
#include "tests/kernels/backend_suite.h"

namespace ila::testing {
namespace {

using namespace kernels;  // NOLINT(google-build-using-namespace)

const AttentionWorkload& Street() {
  static const AttentionWorkload kWorkload = RenderedWorkload({}, 3000);
  return kWorkload;
}

// With the smallest cells, the candidates show a ninth of a noisy frame's gradients.
TEST_P(BackendSuite, EveryLayoutLensAndMaskGivesTheReferencesCandidates) {
  Camera camera{.width_px = 131, .height_px = 67, .fx_px = 90, .fy_px = 90, .cx_px = 64, .cy_px = 33};
  Random random(1);
  for (const int kind : {0, 1, 2}) {
    if (kind == 1) camera.mask.resize(std::size_t{131} * 67, 1), camera.mask[131 * 30 + 50] = 0;
    if (kind == 2) camera.lens = LensModel::kFov, camera.distortion = {0.7};
    const auto reference = MakeReferenceBackend();
    for (Backend* one : {&backend(), reference.get()}) ILA_ASSERT_OK(one->SetOptics(Rectifier(camera).MakeOptics()));
    for (const auto& [layout, bytes] : {std::pair(PixelLayout::kMono8, 1),
                                        {PixelLayout::kMono16, 2},
                                        {PixelLayout::kRgb8, 3},
                                        {PixelLayout::kBgr8, 3}}) {
      const std::ptrdiff_t row_bytes = 131 * bytes + 2 * kind;
      std::vector<std::uint8_t> data(row_bytes * 67);
      for (std::size_t i = 0; i < data.size(); ++i)
        data[i] = static_cast<std::uint8_t>(random.Index(bytes == 2 && i % 2 == 1 ? 16 : 256));
      for (const int count : {5000, 40}) {
        std::array<std::vector<Candidate>, 2> found;
        std::array<Alignment, 2> aligned;
        for (int n = 0; Backend * one : {&backend(), reference.get()}) {
          ILA_ASSERT_OK(one->LoadFrame({data.data(), 131, 67, row_bytes, layout}));
          ILA_ASSERT_OK(one->PickCandidates(count));
          ILA_ASSERT_OK(one->ReadCandidates(found[n]));
          ILA_ASSERT_OK(one->AdoptCandidates({{90, 90, 64, 33}, 1, 20, 0.1F}));
          ILA_ASSERT_OK(one->Align({.noise = {1, 3, 0.2}, .most_steps = 0}, aligned[n++]));
        }
        EXPECT_GE(found[1].size(), count == 40 ? 25 : 300);
        ASSERT_TRUE(found[0] == found[1]) << kind << " with " << bytes << " bytes";
        EXPECT_EQ(aligned[0].median_grey, aligned[1].median_grey);
      }
    }
  }
}

// The frame is the later of the two, so that the keyframe is the earlier one, with another frame between them.
void FindDepths(Backend& backend, int count, Depths& depths, std::vector<KeyPixel>& pixels) {
  const AttentionWorkload& street = Street();
  ILA_ASSERT_OK(street.Load(backend));
  GreyImage brighter = street.frame;
  for (std::uint8_t& grey : brighter.pixels) grey = static_cast<std::uint8_t>(std::min(255, 9 * grey / 8));
  ILA_ASSERT_OK(backend.LoadFrame(AsRaw(brighter.view())));
  ILA_ASSERT_OK(backend.PickCandidates(2 * count));
  ILA_ASSERT_OK(backend.MatchAgainst({true, 9.0 / 8, 0}));
  const Pose start = Pose{Exp({0.001, -0.002, 0})} * FramePose::Of(street.warp).keyframe_from_camera;
  ILA_ASSERT_OK(backend.EstimateDepths({street.lens, ToRigid(start), 2 * count, count}, depths));
  ILA_ASSERT_OK(backend.AdoptCandidates({street.lens, 4, depths.pixels}));
  ILA_ASSERT_OK(backend.ReadKeyPixels(pixels));
}

TEST_P(BackendSuite, DepthsMatchTheReferenceAndThePoseIsMended) {
  for (const int count : {600, 5000}) {
    std::array<Depths, 2> depths;
    std::array<std::vector<KeyPixel>, 2> pixels;
    FindDepths(backend(), count, depths[0], pixels[0]);
    FindDepths(*MakeReferenceBackend(), count, depths[1], pixels[1]);
    EXPECT_EQ(depths[0].candidates, depths[1].candidates);
    EXPECT_GT(depths[0].pixels, count / 2);
    EXPECT_LE(depths[0].matches, count);
    EXPECT_NEAR(depths[0].pixels, depths[1].pixels, count / 100.0);
    EXPECT_NEAR(depths[0].median_inverse_depth_per_m / depths[1].median_inverse_depth_per_m, 1, 0.02);
    const Eigen::Quaterniond found = ToPose(depths[0].earlier_from_current).rotation;
    EXPECT_LT(found.angularDistance(ToPose(depths[1].earlier_from_current).rotation), 3e-5);
    EXPECT_LT(found.angularDistance(FramePose::Of(Street().warp).keyframe_from_camera.rotation), 7e-4);
    EXPECT_TRUE(std::ranges::is_sorted(RegionOrder(pixels[0]), {},
                                       [&](int i) { return i / (2 * RegionLength(depths[0].pixels)); }));

    std::map<std::pair<float, float>, KeyPixel> wanted;
    for (const KeyPixel& pixel : pixels[1]) wanted[{pixel.u_px, pixel.v_px}] = pixel;
    const auto same = std::ranges::count_if(pixels[0], [&](const KeyPixel& pixel) {
      const KeyPixel other = wanted[{pixel.u_px, pixel.v_px}];
      return std::abs(pixel.inverse_depth_per_m - other.inverse_depth_per_m) < 0.2 * other.inverse_depth_sigma_per_m &&
             std::abs(pixel.inverse_depth_sigma_per_m / other.inverse_depth_sigma_per_m - 1) < 0.05;
    });
    EXPECT_GT(same, 0.97 * depths[1].pixels);
  }
}

TEST_P(BackendSuite, AnAlignmentFindsTheTruePoseAndFollowsAJumpOfBrightness) {
  for (const int count : {1500, 9000}) {
    AttentionWorkload street = Street();
    street.SetPixels(count < 3000 ? RenderedWorkload({}, count).pixels : Street().pixels, count);
    for (std::uint8_t& grey : street.frame.pixels) grey = static_cast<std::uint8_t>(0.6 * grey);
    ILA_ASSERT_OK(street.Load(backend()));
    const Pose truth = FramePose::Of(street.warp).keyframe_from_camera;
    Alignment alignment;
    ILA_ASSERT_OK(backend().Align(
        {FramePose{truth * Pose{Exp({0.004, 0.01, 0}), {0.03, 0, 0}}}.ToWarp(), street.scoring().noise, 4, true},
        alignment));
    const Pose miss = truth.Inverse() * FramePose::Of(alignment.warp).keyframe_from_camera;
    EXPECT_LT(Log(miss.rotation).norm(), 6e-4);
    EXPECT_LT(miss.translation_m.norm(), 0.015);
    EXPECT_NEAR(alignment.start.gain, 0.6, 0.06);
    EXPECT_LT(alignment.steps, 30);
  }
}

}  // namespace
}  // namespace ila::testing
