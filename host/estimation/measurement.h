// The rows that a sensor's model hands to the filter.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "host/sets/carried_set.h"

namespace ila {

// innovations = rows * error + noise. Errors are truth minus estimate, and the rows' noises are independent.
struct Measurement {
  struct Row {
    double innovation = 0;
    double gain_variance = 0;  // What the gain assumes.
    double variance = 0;       // What the bound assumes: this Gaussian, and a bias that may be new each time.
    double half_width = 0;
    Source source = 0;   // Of that bias.
    int satellite = -1;  // The SatelliteKey whose fault would spoil it, if any.
  };

  // A row's share of a bias that is the same at every epoch, and in every row that has this source.
  struct Bias {
    int row = 0;
    Source source = 0;
    double half_width = 0;
  };

  SparseMap map;
  std::vector<Row> rows;
  std::vector<Bias> biases;

  // Returns the new row's number.
  int Add(const Row& row) {
    rows.push_back(row);
    return static_cast<int>(rows.size()) - 1;
  }

  [[nodiscard]] Eigen::VectorXd Column(double Row::* field) const {
    Eigen::VectorXd values(rows.size());
    for (int i = 0; i < values.size(); ++i) values[i] = rows[i].*field;
    return values;
  }
};

// Samples of a Gauss-Markov error that lasts `time_s` count as independent ones of this many times the variance. White
// noise of that variance has the same strength at low frequencies, and no less at any.
inline double Repeats(double interval_s, double time_s) {
  return 1 / std::tanh(std::max(interval_s, 1e-3) / (2 * time_s));
}

// Each name starts a run of consecutive sources of the error set's generators.
namespace source {
inline constexpr Source kReset = 0;  // Plus the vehicle's axis.
inline constexpr Source kOdometry = 20;
inline constexpr Source kCamera = 30;
inline constexpr Source kClock = 40;
inline constexpr Source kSlip = 50;
inline constexpr Source kLostSatellite = 60;
inline constexpr Source kTimeStep = 65;
inline constexpr Source kAcceleration = 70;
inline constexpr Source kTurn = 80;
inline constexpr Source kHeadingTurn = 85;
inline constexpr Source kVision = 90;
inline constexpr Source kRangeRate = 200;
inline constexpr Source kAtmosphere = 210;
inline constexpr Source kBasePosition = 220;
inline constexpr Source kFix = 230;
inline constexpr Source kCameraMount = 240;
inline constexpr Source kMotion = 10'000;
inline constexpr Source kPrior = 20'000;
inline constexpr Source kRange = 1'000'000;  // Plus the signal's key.
inline constexpr Source kOrbit = 2'000'000;  // These three, plus the satellite's.
inline constexpr Source kReflection = 3'000'000;
inline constexpr Source kBaseRange = 4'000'000;

constexpr bool IsReflection(Source source) { return source >= kReflection && source < kBaseRange; }
}  // namespace source

}  // namespace ila
