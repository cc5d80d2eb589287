#include "host/attention/feature_attention.h"

#include <algorithm>

#include "host/attention/budget.h"
#include "host/attention/selection.h"
#include "host/estimation/robust_fit.h"
#include "host/sets/matrices.h"
#include "host/sets/sparse_map.h"

namespace ila {
namespace {

// This share of a row's residual adds to its sigma.
constexpr double kResidualShare = 0.7;

RobustFit RemoveCommon(const Landmarks& landmarks, const Options& options, const Matrix6d& pose_covariance) {
  const auto rows = std::ssize(landmarks.innovations);
  LinearProblem problem{RowMatrix::Map(landmarks.jacobians.data(), rows, 6),
                        Eigen::VectorXd::Map(landmarks.innovations.data(), rows),
                        Eigen::VectorXd::Map(landmarks.variances.data(), rows), pose_covariance};
  if (options.policy == Policy::kPaper)
    return {.residuals = problem.innovations, .spreads = Eigen::VectorXd::Zero(rows)};
  if (!landmarks.half_widths.empty()) {
    problem.variances += Eigen::VectorXd::Map(landmarks.half_widths.data(), rows).cwiseAbs2() / 3;
  }
  return FitRobustly(problem, [](int, double residual, double) { return Square(kResidualShare * residual); });
}

}  // namespace

void FeatureAttention::Score(const Landmarks& landmarks, const Options& options, const MotionSet& motion,
                             const Matrix6d& pose_covariance, std::int64_t time_ns) {
  scored_.clear();
  reach_m_.clear();
  if (landmarks.ids.empty()) return;
  const kernels::ScoreRule rule = MakeScoreRule(options);
  const MotionSet spread = ScoringMotion(options, motion);
  const RobustFit fit = RemoveCommon(landmarks, options, pose_covariance);

  std::vector<Innovation> innovations(landmarks.rows_each);
  Eigen::Index row = 0;
  for (const std::uint64_t id : landmarks.ids) {
    double score = 0;
    bool informative = false;
    for (Innovation& innovation : innovations) {
      innovation.row.head<6>() = Vector6d::Map(&landmarks.jacobians[6 * row]);
      innovation.row.segment<3>(3) /= options.attitude_length_m;
      innovation.value = fit.residuals[row];
      innovation.half_width = landmarks.half_widths.empty() ? 0 : landmarks.half_widths[row];
      innovation.variance = landmarks.variances[row];
      score = std::max(score, ScoreInnovation(innovation, spread, fit.spreads[row], rule));
      informative |= innovation.row.squaredNorm() > 0;
      ++row;
    }
    Scored scored = Judge(score, history_.Remember(id, score, options.history_length, time_ns), rule);
    if (!informative || options.policy == Policy::kGnssOnly) scored.reach_m.fill(HUGE_VAL);
    for (const Innovation& innovation : innovations) Extend(innovation, rule, scored);
    scored_.push_back(scored);
    reach_m_.push_back(scored.reach_m);
  }
  history_.Expire(time_ns);
}

std::vector<int> FeatureAttention::Sound() const {
  std::vector<int> sound;
  for (int i = 0; i < std::ssize(scored_); ++i) {
    if (scored_[i].eligible() && !scored_[i].faulty) sound.push_back(i);
  }
  return sound;
}

void FeatureAttention::Spend(const Landmarks& landmarks, int budget, std::span<kernels::Choice> choices) const {
  RowMatrix rows = RowMatrix::Map(landmarks.jacobians.data(), std::ssize(landmarks.variances), 6);
  for (int n = 0; n < rows.rows(); ++n)
    rows.row(n) /= std::sqrt(landmarks.variances[n] * scored_[n / landmarks.rows_each].scale);
  for (kernels::Choice& choice : choices) choice.selected = false;
  for (const int i : ChooseMostInformative(rows, landmarks.rows_each, Sound(), budget)) choices[i].selected = true;
}

std::vector<Verdict> FeatureAttention::Verdicts(std::span<const kernels::Choice> choices) const {
  std::vector<Verdict> verdicts;
  verdicts.reserve(scored_.size());
  for (std::size_t i = 0; i < scored_.size(); ++i) {
    verdicts.push_back(MakeVerdict(scored_[i].score, scored_[i].faulty, choices[i]));
  }
  return verdicts;
}

}  // namespace ila
