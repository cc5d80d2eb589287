// Checks an IMU's samples, and adds them up into pieces of a twentieth of a second. So the filter's work does not grow
// with the IMU's rate.
#pragma once

#include <span>
#include <vector>

#include "host/estimation/imu/vibration.h"
#include "ila/packet.h"
#include "ila/setup.h"

namespace ila {

namespace saved {
class Imu;
}

// The samples end here. After a longer gap than this, they start anew.
inline constexpr double kLongestImuGapS = 1.1;
// An edge's readings are smoothed over this time.
inline constexpr double kEdgeSmoothingS = 0.06;

// Uncorrected, in the IMU's axes at the piece's middle.
struct ImuPiece {
  double duration_s = 0;
  Eigen::Vector3d push_mps = Eigen::Vector3d::Zero();  // The force's integral.
  Eigen::Vector3d turn_rad = Eigen::Vector3d::Zero();
};

// One packet's samples.
struct ImuBatch {
  // The last sample before them, and their own last, with smoothed readings.
  ImuSample begin;
  ImuSample end;
  std::vector<ImuPiece> pieces;
  bool follows = false;  // Whether `begin` is the last batch's end.
  // What gaps and saturation may have hidden, as variances.
  double hidden_push_m2ps2 = 0;
  double hidden_turn_rad2 = 0;
};

// Whether an IMU can have read this, and it belongs in a packet of this time.
bool IsPossible(const ImuSample& sample, std::int64_t time_ns);

class ImuSampler {
 public:
  // Nothing if there has been no sample lately. `time_ns` is the packet's.
  std::optional<ImuBatch> Take(std::span<const ImuSample> samples, std::int64_t time_ns, const Options& options);

  [[nodiscard]] const Vibration& vibration() const { return vibration_; }
  // Of the last packet's samples.
  [[nodiscard]] int ignored() const { return ignored_; }

  void Save(saved::Imu& out) const;
  void Restore(const saved::Imu& in);

 private:
  void Integrate(const ImuSample& last, const ImuSample& sample, const Options& options, ImuBatch& batch);

  std::optional<ImuSample> last_;
  ImuSample edge_;
  ImuPiece sums_;  // Of the open piece, without its coning and sculling.
  Vibration vibration_;
  int ignored_ = 0;
};

}  // namespace ila
