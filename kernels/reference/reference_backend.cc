#include "kernels/reference/reference_backend.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/reference/depth.h"
#include "kernels/reference/images.h"
#include "kernels/reference/selection.h"
#include "kernels/region_order.h"
#include "kernels/solver/aligner.h"

namespace ila::kernels {
namespace {

using reference::Measurement;
using Bordered = Eigen::Matrix<double, kRowLength, kRowLength>;
using PoseRow = Eigen::Vector<double, kPoseAxes>;

struct Pixel {
  reference::Point point;
  std::vector<double> history;  // Oldest first.
  Measurement measurement;
  double score = 0;
  double fit_scale = 1;
  Axes reach_m{};
};

void Score(const PixelScoring& scoring, std::size_t history_length, Pixel& pixel) {
  const ScoreRule& rule = scoring.rule;
  Measurement& m = pixel.measurement;
  const bool measured = m.state >= PixelState::kFlat;
  const PoseRow h = Eigen::Map<const Eigen::Matrix<double, kPoseAxes, kPoseAxes, Eigen::RowMajor>>(
                        scoring.box_row_from_camera_row.data()) *
                    m.row.head<kPoseAxes>();
  const double e = std::abs(m.row[kUnknowns]);

  double u = 0;
  if (measured) {
    const double half_width = m.half_width + h.cwiseAbs().dot(PoseRow::Map(scoring.pose_half_width_m.data()));
    const double variance = m.variance + h.cwiseAbs2().dot(PoseRow::Map(scoring.pose_variance_m2.data()));
    u = std::min(rule.largest_score, std::pow(std::max(0.0, e - half_width), 2) / (2 * variance));
    if (pixel.history.size() == history_length) pixel.history.erase(pixel.history.begin());
    pixel.history.push_back(u);
  }
  const double mean = std::accumulate(pixel.history.begin(), pixel.history.end(), 0.0) /
                      std::max(1.0, static_cast<double>(pixel.history.size()));
  pixel.score = rule.gate ? std::max(u, mean) : mean;
  const double scale = std::exp(std::min(pixel.score, rule.largest_log_scale));
  pixel.fit_scale = rule.scales_fit ? scale : 1;

  const bool faulty = measured && pixel.score > rule.fault_score;
  const bool eligible = m.state == PixelState::kPassed && !(faulty && rule.gate);
  if (faulty) m.state = PixelState::kFaulty;
  pixel.reach_m.fill(eligible ? 0 : HUGE_VAL);
  if (!eligible) return;
  const double extent = e + m.half_width + rule.confidence_sigmas * std::sqrt(m.variance);
  PoseRow::Map(pixel.reach_m.data()) = scale * extent / h.squaredNorm() * h.cwiseAbs();
}

class ReferenceBackend final : public Backend {
 public:
  [[nodiscard]] std::string Name() const override { return "reference"; }

  absl::Status SetOptics(Optics optics) override {
    optics_ = std::move(optics);
    return absl::OkStatus();
  }

  absl::Status LoadFrame(const RawFrame& frame) override {
    const reference::Image grey = reference::ToPinholeGrey(frame, optics_, brightest_);
    previous_ = std::exchange(pyramid_, reference::BuildPyramid({grey.pixels.data(), grey.width, grey.height}));
    return absl::OkStatus();
  }

  absl::Status PickCandidates(int count) override {
    candidates_ = reference::PickCandidates(pyramid_[0], optics_.mask, count);
    return absl::OkStatus();
  }

  absl::Status ReadCandidates(std::vector<Candidate>& candidates) override {
    candidates = candidates_;
    return absl::OkStatus();
  }

  absl::Status MatchAgainst(const EarlierFrame& earlier) override {
    earlier_ = earlier;
    return absl::OkStatus();
  }

  absl::Status EstimateDepths(const DepthProblem& problem, Depths& depths) override {
    depths = reference::EstimateDepths({pyramid_, earlier_.is_keyframe ? keyframe_ : previous_, earlier_}, candidates_,
                                       problem, with_depth_);
    return absl::OkStatus();
  }

  absl::Status AdoptCandidates(const OwnKeyframe& keyframe) override {
    const float guess = keyframe.guessed_inverse_depth_per_m;
    with_depth_.resize(keyframe.count);
    for (int i = 0; guess > 0 && i < keyframe.count; ++i)
      with_depth_[i] = {static_cast<float>(candidates_[i].u_px), static_cast<float>(candidates_[i].v_px), guess, 0,
                        guess / 2};
    std::vector<KeyPixel> ordered;
    for (const int i : RegionOrder(with_depth_)) ordered.push_back(with_depth_[i]);
    return AdoptKeyframe({keyframe.lens, ordered, keyframe.history_length});
  }

  absl::Status ReadKeyPixels(std::vector<KeyPixel>& pixels) override {
    pixels.clear();
    for (const Pixel& pixel : pixels_) pixels.push_back(pixel.point.key);
    return absl::OkStatus();
  }

  absl::Status AdoptKeyframe(const Keyframe& keyframe) override {
    keyframe_ = pyramid_;
    lens_ = keyframe.lens;
    history_length_ = keyframe.history_length;
    pixels_.assign(keyframe.pixels.size(), {});
    for (std::size_t i = 0; i < pixels_.size(); ++i) {
      reference::Point& point = pixels_[i].point;
      point.key = keyframe.pixels[i];
      point.keyframe_ray = {(point.key.u_px - lens_.cx_px) / lens_.fx_px, (point.key.v_px - lens_.cy_px) / lens_.fy_px,
                            1};
      for (int level = 0; level < std::ssize(pyramid_); ++level) {
        point.keyframe_grey[level] =
            reference::Interpolate(pyramid_[level], reference::Project(AtLevel(lens_, level), point.keyframe_ray));
      }
    }
    return absl::OkStatus();
  }

  absl::Status Align(const AlignmentProblem& problem, Alignment& alignment) override {
    Aligner aligner;
    aligner.Start(problem, lens_.fx_px, reference::MedianGrey(pyramid_[0]),
                  previous_.empty() ? 0 : reference::MedianGrey(previous_[0]));
    while (aligner.open()) {
      const int level = aligner.level();
      NormalSums sums{};
      for (const Pixel& pixel : pixels_) {
        const Measurement m =
            Measure(pixel.point, pyramid_[level], AtLevel(lens_, level), level, aligner.warp(), problem.noise);
        if (m.state < PixelState::kFlat) continue;
        const double weight = 1 / (m.variance + std::pow(m.row[kUnknowns] / problem.robust_sigmas, 2));
        Bordered::Map(sums.data()).noalias() += (weight * m.row) * m.row.transpose();
      }
      aligner.Advance(sums);
    }
    alignment = aligner.result();
    return absl::OkStatus();
  }

  absl::Status ScorePixels(const PixelScoring& scoring) override {
    for (Pixel& pixel : pixels_) {
      pixel.measurement = Measure(pixel.point, pyramid_[0], lens_, 0, scoring.warp, scoring.noise);
      Score(scoring, history_length_, pixel);
    }
    return absl::OkStatus();
  }

  absl::Status Select(const SelectionProblem& problem, Selection& selection) override {
    const std::size_t pixels = problem.with_pixels ? pixels_.size() : 0;
    reference::Group& vision = groups_[kVisionGroup];
    groups_[kSatelliteGroup].reach_m.assign(problem.satellite_reach_m.begin(), problem.satellite_reach_m.end());
    vision.reach_m.clear();
    for (std::size_t i = 0; i < pixels; ++i) vision.reach_m.push_back(pixels_[i].reach_m);
    vision.reach_m.insert(vision.reach_m.end(), problem.feature_reach_m.begin(), problem.feature_reach_m.end());

    reference::SelectLandmarks(problem.box, groups_, selection);

    selection.satellites = groups_[kSatelliteGroup].choices;
    selection.features.assign(vision.choices.begin() + static_cast<std::ptrdiff_t>(pixels), vision.choices.end());
    selection.pixels_in_view = selection.pixels_faulty = selection.pixels_selected = 0;
    for (std::size_t i = 0; i < pixels; ++i) {
      if (pixels_[i].measurement.state != PixelState::kOutOfView) ++selection.pixels_in_view;
      if (pixels_[i].measurement.state == PixelState::kFaulty) ++selection.pixels_faulty;
      if (vision.choices[i].selected) ++selection.pixels_selected;
    }
    return absl::OkStatus();
  }

  absl::Status OverridePixels(std::span<const Choice> choices) override {
    std::copy(choices.begin(), choices.end(), groups_[kVisionGroup].choices.begin());
    return absl::OkStatus();
  }

  absl::Status FitRegions(RegionFit& fit) override {
    std::vector<Bordered> regions(kRegions, Bordered::Zero());
    const int count = static_cast<int>(pixels_.size());
    for (int i = 0; i < count; ++i) {
      const Measurement& m = pixels_[i].measurement;
      if (!groups_[kVisionGroup].choices[i].selected || m.state < PixelState::kFlat) continue;
      regions[i / RegionLength(count)].noalias() += (m.row / (pixels_[i].fit_scale * m.variance)) * m.row.transpose();
    }
    for (int subset = 0; subset < kSubsets; ++subset) {
      Bordered sums = Bordered::Zero();
      for (int region = 0; region < kRegions; ++region) {
        if ((RegionsLeftOut(subset) & (1U << region)) == 0) sums += regions[region];
      }
      if (subset == 0) Bordered::Map(fit.total.data()) = sums;
      sums.diagonal() *= 1 + kRelativeDamping;
      const Eigen::LLT<Eigen::MatrixXd> factors(sums.topLeftCorner(kUnknowns, kUnknowns));
      fit.solved[subset] = factors.info() == Eigen::Success;
      fit.step[subset].fill(0);
      if (!fit.solved[subset]) continue;
      Eigen::VectorXd::Map(fit.step[subset].data(), kUnknowns) = factors.solve(sums.col(kUnknowns).head(kUnknowns));
    }
    return absl::OkStatus();
  }

  absl::Status ReadPixels(bool with_rows, PixelReport& report) override {
    report = {};
    for (std::size_t i = 0; i < pixels_.size(); ++i) {
      report.state.push_back(pixels_[i].measurement.state);
      report.score.push_back(static_cast<float>(pixels_[i].score));
      report.choice.push_back(groups_[kVisionGroup].choices[i]);
      report.u_px.push_back(static_cast<float>(pixels_[i].measurement.at_px.x()));
      report.v_px.push_back(static_cast<float>(pixels_[i].measurement.at_px.y()));
    }
    for (int n = 0; with_rows && n < kUnknowns; ++n) {
      for (const Pixel& pixel : pixels_) {
        const Measurement& m = pixel.measurement;
        report.rows.push_back(
            m.state < PixelState::kFlat ? 0 : static_cast<float>(m.row[n] / std::sqrt(pixel.fit_scale * m.variance)));
      }
    }
    return absl::OkStatus();
  }

 private:
  Optics optics_;
  int brightest_ = 0;
  std::vector<reference::Image> pyramid_;
  std::vector<reference::Image> previous_;
  std::vector<reference::Image> keyframe_;
  std::vector<Candidate> candidates_;
  EarlierFrame earlier_;
  std::vector<KeyPixel> with_depth_;
  Pinhole lens_;
  std::size_t history_length_ = 0;
  std::vector<Pixel> pixels_;
  std::array<reference::Group, kGroups> groups_;
};

}  // namespace

std::unique_ptr<Backend> MakeReferenceBackend() { return std::make_unique<ReferenceBackend>(); }

}  // namespace ila::kernels
