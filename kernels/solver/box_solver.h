// Solves the convex relaxation by cutting planes, to a certified gap.
//
// A group's S(b) = sum(q) is concave, so one sweep over the landmarks at a box b gives a plane that lies above it
// everywhere. Minimising Q(b) / t, where Q = sum(w b^2), under those planes gives the next box and a lower bound.
// The sweeps are the back ends' work; this class only sees their sums, on the host or on the device.
#pragma once

#include <array>
#include <cmath>

#include "kernels/solver/projection.h"
#include "kernels/types.h"

namespace ila::kernels {

// What one pass at the floor finds of a group.
struct GroupSurvey {
  int eligible;
  int settled;  // At q = 1 on the floor, so on every box: the sweeps leave them out.
  Axes largest_reach_m;
};

// One sweep's sums over a group's other landmarks.
struct GroupSums {
  double saturated;     // How many have q = 1.
  Axes share;           // sum(q) of the rest, by the axis that limits each.
  double stretch_gain;  // What sum(q) would gain if the box were multiplied by BoxSolver::stretch().
};

class BoxSolver {
 public:
  // Returns whether a sweep at query() is needed.
  ILA_HOST_DEVICE bool Start(const BoxProblem& problem, const std::array<GroupSurvey, kGroups>& surveys) {
    problem_ = problem;
    eligible_ = 0;
    best_.box_m = problem.floor_m;
    for (int g = 0; g < kGroups; ++g) {
      const bool keep_all = problem.minimum[g] >= surveys[g].eligible;
      if (keep_all) problem_.minimum[g] = 0;
      settled_[g] = surveys[g].settled;
      eligible_ += surveys[g].eligible;
      for (int n = 0; n < kAxes; ++n) {
        best_.box_m[n] = std::fmax(best_.box_m[n], surveys[g].largest_reach_m[n]);
        if (keep_all) problem_.floor_m[n] = std::fmax(problem_.floor_m[n], surveys[g].largest_reach_m[n]);
      }
    }
    eligible_ = std::fmax(eligible_, 1.0);
    best_.objective = Cost(best_.box_m) / eligible_;
    best_.lower_bound = Cost(problem_.floor_m) / eligible_;
    best_.sweeps = 0;
    query_m_ = problem_.floor_m;
    stretch_ = 1 + kLargestStretch;
    StartModel();
    return Open();
  }

  // Takes the sums at query(). Returns whether another sweep is needed.
  template <typename Team = Alone>
  ILA_HOST_DEVICE bool Advance(const std::array<GroupSums, kGroups>& sums, Team&& team = {}) {
    ++best_.sweeps;
    double total = 0;
    double total_gain = 0;
    double stretch_share = 0;  // How much of the stretch makes the box feasible, by concavity.
    for (int g = 0; g < kGroups; ++g) {
      double unsaturated = 0;
      for (int n = 0; n < kAxes; ++n) unsaturated += sums[g].share[n];
      const double saturated = settled_[g] + sums[g].saturated;
      const double missing = problem_.minimum[g] - saturated - unsaturated;
      if (missing > kSumTolerance * unsaturated) {
        stretch_share = std::fmax(stretch_share, missing / std::fmax(sums[g].stretch_gain, 1e-300));
        AddCut(sums[g].share, 0, problem_.minimum[g] - saturated, problem_.minimum[g]);
      }
      total += saturated + unsaturated;
      total_gain += sums[g].stretch_gain;
    }
    if (stretch_share <= 1 && total > 0) Offer(1 + stretch_share * (stretch_ - 1), total + stretch_share * total_gain);
    if (!Open()) return false;

    Axes share;
    for (int n = 0; n < kAxes; ++n) share[n] = sums[0].share[n] + sums[1].share[n];
    AddCut(share, -1, -(settled_[0] + settled_[1] + sums[0].saturated + sums[1].saturated), eligible_);
    SolveModel(team);
    stretch_ = 1 + std::fmin(kLargestStretch, (1 - best_.lower_bound / best_.objective) / 2);
    return Open();
  }

  [[nodiscard]] ILA_HOST_DEVICE const Axes& query_m() const { return query_m_; }
  [[nodiscard]] ILA_HOST_DEVICE double stretch() const { return stretch_; }
  [[nodiscard]] ILA_HOST_DEVICE const BoxSolution& solution() const { return best_; }

 private:
  static constexpr double kSumTolerance = 1e-6;  // The fast sweeps add up floats.
  static constexpr double kLargestStretch = 0.25;
  // The model minimises Q - lambda t + epsilon (t - t0)^2, where epsilon = kProximal lambda / t0. The last term makes
  // it a projection, in x = (sqrt(w) b, sqrt(epsilon) t), and vanishes as t settles.
  static constexpr double kProximal = 0.01;
  static constexpr int kModelPasses = 4;
  static constexpr double kSettledRatio = 1.05;

  [[nodiscard]] ILA_HOST_DEVICE double Cost(const Axes& box_m) const {
    double cost = 0;
    for (int n = 0; n < kAxes; ++n) cost += problem_.weight[n] * box_m[n] * box_m[n];
    return cost;
  }

  [[nodiscard]] ILA_HOST_DEVICE bool Open() const {
    return best_.sweeps < problem_.max_sweeps && best_.objective > best_.lower_bound * (1 + problem_.relative_gap);
  }

  ILA_HOST_DEVICE void Offer(double scale, double total) {
    const double objective = scale * scale * Cost(query_m_) / total;
    if (objective >= best_.objective) return;
    best_.objective = objective;
    for (int n = 0; n < kAxes; ++n) best_.box_m[n] = scale * query_m_[n];
  }

  ILA_HOST_DEVICE void StartModel() {
    model_.Clear();
    total_ = eligible_;
    total_scale_ = 1;
    for (int n = 0; n < kAxes; ++n) root_weight_[n] = std::sqrt(problem_.weight[n]);
    for (int axis = 0; axis < kAxes; ++axis) {
      Axes share;
      for (int n = 0; n < kAxes; ++n) share[n] = n == axis ? 1 : 0;
      AddCut(share, 0, 1, 1);
    }
    AddCut(Axes{}, -1, -eligible_, eligible_);
    model_.Pin();
  }

  // sum(share * b / query) + total_coefficient * t >= offset, in units of `scale`.
  ILA_HOST_DEVICE void AddCut(const Axes& share, double total_coefficient, double offset, double scale) {
    HalfSpace cut;
    for (int n = 0; n < kAxes; ++n) cut.normal[n] = share[n] / (query_m_[n] * root_weight_[n] * scale);
    cut.normal[kAxes] = total_coefficient / (total_scale_ * scale);
    cut.offset = offset / scale;
    model_.Add(cut);
  }

  // Dinkelbach's iteration for the ratio, with the lower bound as lambda.
  template <typename Team>
  ILA_HOST_DEVICE void SolveModel(Team& team) {
    for (int pass = 0; pass < kModelPasses; ++pass) {
      const double lambda = best_.lower_bound;
      const double total_scale = std::sqrt(kProximal * lambda / total_);
      model_.ScaleLastAxis(total_scale_ / total_scale);
      total_scale_ = total_scale;
      ProjectionVector target{};
      target[kAxes] = total_scale * total_ * (1 + 0.5 / kProximal);
      model_.Project(target, team);
      total_ = std::fmin(eligible_, std::fmax(1e-9, model_.point()[kAxes] / total_scale));
      best_.lower_bound = std::fmin(best_.objective, std::fmax(lambda, DualBound()));
      if (best_.lower_bound < kSettledRatio * lambda) break;
    }
    for (int n = 0; n < kAxes; ++n) query_m_[n] = std::fmax(problem_.floor_m[n], model_.point()[n] / root_weight_[n]);
  }

  // The multipliers blend the cuts into S <= c + g.x and a.x >= d, which hold for every feasible box. Then
  // |x|^2 - lambda (c + g.x) - (a.x - d) >= 0 for all x proves Q / S >= lambda. This is the largest such lambda, and
  // it is a bound whether or not the projection was exact.
  [[nodiscard]] ILA_HOST_DEVICE double DualBound() const {
    ProjectionVector g{};
    ProjectionVector a{};
    double c = 0;
    double d = 0;
    for (int k = 0; k < model_.active_count(); ++k) {
      const HalfSpace& cut = model_.active(k);
      const double multiplier = 2 * model_.multiplier(k);
      if (cut.normal[kAxes] < 0) {
        AddScaled(multiplier, cut.normal, g);
        c -= multiplier * cut.offset;
      } else {
        AddScaled(multiplier, cut.normal, a);
        d += multiplier * cut.offset;
      }
    }
    const double blend = -g[kAxes] * total_scale_;
    g[kAxes] = 0;
    const double unit = blend > 0 ? 1 / blend : 0;
    const double square = Dot(g, g) * unit * unit / 4;
    const double linear = blend > 0 ? (Dot(g, a) / 2 + c) * unit : eligible_;
    const double constant = d - Dot(a, a) / 4;
    const double discriminant = linear * linear + 4 * square * constant;
    return constant > 0 && discriminant > 0 ? 2 * constant / (linear + std::sqrt(discriminant)) : 0;
  }

  BoxProblem problem_;
  BoxSolution best_;
  Projection model_;
  std::array<double, kGroups> settled_;
  double eligible_;
  Axes root_weight_;
  Axes query_m_;
  double stretch_;
  double total_;        // The model's t.
  double total_scale_;  // sqrt(epsilon).
};

}  // namespace ila::kernels
