// The nearest point of a small polyhedron, by the dual active-set method of Goldfarb and Idnani. It has no
// constructors and takes no memory, so that it can live in a GPU block's shared memory.
#pragma once

#include <array>
#include <cmath>

#include "kernels/types.h"

namespace ila::kernels {

inline constexpr int kProjectionSize = kAxes + 1;
using ProjectionVector = std::array<double, kProjectionSize>;

// In halves, so that the additions need not wait for each other.
ILA_HOST_DEVICE inline double Dot(const ProjectionVector& a, const ProjectionVector& b) {
  static_assert(kProjectionSize == 8);
  std::array<double, 2> sums;
  for (int n = 0; n < 2; ++n)
    sums[n] = (a[n] * b[n] + a[n + 2] * b[n + 2]) + (a[n + 4] * b[n + 4] + a[n + 6] * b[n + 6]);
  return sums[0] + sums[1];
}

ILA_HOST_DEVICE inline void AddScaled(double scale, const ProjectionVector& from, ProjectionVector& to) {
  for (int n = 0; n < kProjectionSize; ++n) to[n] += scale * from[n];
}

ILA_HOST_DEVICE inline const ProjectionVector& VectorAt(const ProjectionVector* first, int step_bytes, int k) {
  return *reinterpret_cast<const ProjectionVector*>(reinterpret_cast<const char*>(first) +
                                                    std::ptrdiff_t{k} * step_bytes);
}

// A team does the projection's products. This one is the calling thread alone.
struct Alone {
  static ILA_HOST_DEVICE void Dots(const ProjectionVector* vectors, int step_bytes, int count,
                                   const ProjectionVector& with, double* dots) {
    const ProjectionVector own = with;
    for (int k = 0; k < count; ++k) dots[k] = Dot(VectorAt(vectors, step_bytes, k), own);
  }

  static ILA_HOST_DEVICE void Subtract(const ProjectionVector* vectors, int count, const double* weights,
                                       ProjectionVector& from) {
    ProjectionVector left = from;  // A copy can stay in registers.
    for (int k = 0; k < count; ++k) AddScaled(-weights[k], vectors[k], left);
    from = left;
  }
};

// normal . x >= offset, scaled so that a violation is a relative one.
struct HalfSpace {
  ProjectionVector normal;
  double offset;
};

class Projection {
 public:
  static constexpr int kCapacity = 64;

  ILA_HOST_DEVICE void Clear() { count_ = active_count_ = pinned_ = next_evicted_ = 0; }

  // The half-spaces added so far are never evicted.
  ILA_HOST_DEVICE void Pin() { pinned_ = count_; }

  // When full, this replaces the oldest half-space that is not active.
  ILA_HOST_DEVICE void Add(const HalfSpace& half_space) {
    if (count_ < kCapacity) {
      half_spaces_[count_++] = half_space;
      return;
    }
    int slot = 0;
    do {
      slot = pinned_ + next_evicted_++ % (kCapacity - pinned_);
    } while (IsActive(slot));
    half_spaces_[slot] = half_space;
  }

  ILA_HOST_DEVICE void ScaleLastAxis(double factor) {
    for (int j = 0; j < count_; ++j) half_spaces_[j].normal[kProjectionSize - 1] *= factor;
  }

  // Finds the point nearest to `target`, starting from the last call's active set. Should rounding stall it, the
  // multipliers are still non-negative, which is all that a lower bound needs.
  template <typename Team>
  ILA_HOST_DEVICE void Project(const ProjectionVector& target, Team& team) {
    Restart(target, team);
    for (int pivot = 0; pivot < kCapacity; ++pivot) {
      int worst = -1;
      double worst_violation = kViolationTolerance;
      team.Dots(&half_spaces_[0].normal, sizeof(HalfSpace), count_, point_, reached_.data());
      for (int j = 0; j < count_; ++j) {
        const double violation = half_spaces_[j].offset - reached_[j];
        if (violation > worst_violation && !IsActive(j)) {
          worst = j;
          worst_violation = violation;
        }
      }
      if (worst < 0 || !Activate(worst, team)) return;
    }
  }

  // point = target + sum(multiplier * normal) over the active half-spaces.
  [[nodiscard]] ILA_HOST_DEVICE const ProjectionVector& point() const { return point_; }
  [[nodiscard]] ILA_HOST_DEVICE int active_count() const { return active_count_; }
  [[nodiscard]] ILA_HOST_DEVICE const HalfSpace& active(int k) const { return half_spaces_[active_[k]]; }
  [[nodiscard]] ILA_HOST_DEVICE double multiplier(int k) const { return multipliers_[k]; }

 private:
  static constexpr double kViolationTolerance = 1e-10;
  static constexpr double kDependentSine2 = 1e-24;

  [[nodiscard]] ILA_HOST_DEVICE bool IsActive(int index) const {
    for (int k = 0; k < active_count_; ++k) {
      if (active_[k] == index) return true;
    }
    return false;
  }

  // Splits `normal` into `along_` the first `count` basis vectors and `across_` them. Returns |across_|^2, or zero
  // if it is only rounding. The second pass of Gram-Schmidt keeps nearly parallel cuts apart.
  template <typename Team>
  ILA_HOST_DEVICE double Split(const ProjectionVector& normal, int count, Team& team) {
    across_ = normal;
    for (int k = 0; k < count; ++k) along_[k] = 0;
    for (int pass = 0; pass < 2; ++pass) {
      team.Dots(basis_.data(), sizeof(ProjectionVector), count, across_, work_.data());
      team.Subtract(basis_.data(), count, work_.data(), across_);
      for (int k = 0; k < count; ++k) along_[k] += work_[k];
    }
    const double length2 = Dot(across_, across_);
    return count < kProjectionSize && length2 > kDependentSine2 * Dot(normal, normal) ? length2 : 0;
  }

  ILA_HOST_DEVICE void ExtendBasis(int k, double length2) {
    const double inverse_length = 1 / std::sqrt(length2);
    for (int n = 0; n < kProjectionSize; ++n) basis_[k][n] = across_[n] * inverse_length;
    triangle_[k] = along_;
    triangle_[k][k] = inverse_length;
  }

  ILA_HOST_DEVICE void Erase(int k) {
    --active_count_;
    for (; k < active_count_; ++k) {
      active_[k] = active_[k + 1];
      multipliers_[k] = multipliers_[k + 1];
    }
  }

  // The QR factors of the active normals, from the one numbered `first` on.
  template <typename Team>
  ILA_HOST_DEVICE void Factor(int first, Team& team) {
    for (int k = first; k < active_count_;) {
      const double length2 = Split(active(k).normal, k, team);
      if (length2 > 0) {
        ExtendBasis(k++, length2);
      } else {
        Erase(k);
      }
    }
  }

  // Solves R work_ = along_.
  ILA_HOST_DEVICE void BackSubstitute() {
    for (int k = active_count_ - 1; k >= 0; --k) {
      double sum = along_[k];
      for (int j = active_count_ - 1; j > k; --j) sum -= triangle_[j][k] * work_[j];
      work_[k] = sum * triangle_[k][k];
    }
  }

  // Projects onto the old active set's planes, and drops from it until no multiplier is negative.
  template <typename Team>
  ILA_HOST_DEVICE void Restart(const ProjectionVector& target, Team& team) {
    for (int first = 0; first >= 0;) {
      Factor(first, team);
      for (int k = 0; k < active_count_; ++k) {
        double sum = active(k).offset - Dot(active(k).normal, target);
        for (int j = 0; j < k; ++j) sum -= triangle_[k][j] * along_[j];
        along_[k] = sum * triangle_[k][k];
      }
      BackSubstitute();
      first = -1;
      for (int k = 0; k < active_count_; ++k) {
        multipliers_[k] = work_[k];
        if (work_[k] < 0 && (first < 0 || work_[k] < work_[first])) first = k;
      }
      if (first >= 0) Erase(first);
    }
    point_ = target;
    for (int k = 0; k < active_count_; ++k) AddScaled(along_[k], basis_[k], point_);
  }

  // Moves to the violated half-space `index`, dropping each active one whose multiplier reaches zero on the way.
  template <typename Team>
  ILA_HOST_DEVICE bool Activate(int index, Team& team) {
    const HalfSpace& added = half_spaces_[index];
    for (double multiplier = 0;;) {
      const double length2 = Split(added.normal, active_count_, team);
      BackSubstitute();
      double step = length2 > 0 ? (added.offset - Dot(added.normal, point_)) / length2 : HUGE_VAL;
      int blocking = -1;
      for (int k = 0; k < active_count_; ++k) {
        if (work_[k] > 0 && multipliers_[k] < step * work_[k]) {
          step = multipliers_[k] / work_[k];
          blocking = k;
        }
      }
      if (!(step < HUGE_VAL)) return false;
      if (length2 > 0) AddScaled(step, across_, point_);
      for (int k = 0; k < active_count_; ++k) {
        const double reduced = multipliers_[k] - step * work_[k];
        multipliers_[k] = reduced > 0 ? reduced : 0;
      }
      multiplier += step;
      if (blocking < 0) {
        ExtendBasis(active_count_, length2);
        active_[active_count_] = index;
        multipliers_[active_count_++] = multiplier > 0 ? multiplier : 0;
        return true;
      }
      Erase(blocking);
      Factor(blocking, team);
    }
  }

  std::array<HalfSpace, kCapacity> half_spaces_;
  int count_;
  int pinned_;
  int next_evicted_;

  std::array<int, kProjectionSize> active_;
  int active_count_;
  ProjectionVector multipliers_;
  ProjectionVector point_;
  std::array<ProjectionVector, kProjectionSize> basis_;     // Q's columns.
  std::array<ProjectionVector, kProjectionSize> triangle_;  // R's columns, with the diagonal inverted.
  ProjectionVector along_;
  ProjectionVector across_;
  ProjectionVector work_;
  std::array<double, kCapacity> reached_;
};

}  // namespace ila::kernels
