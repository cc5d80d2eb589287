// The selected signals as RINEX 3, unchanged, for any GNSS program.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/gnss/observation.h"
#include "host/report/output_file.h"
#include "ila/reply.h"

namespace ila {

// The header lists the signals, so the epochs wait in a file beside `path` until the last has come.
class TrustedObservations {
 public:
  explicit TrustedObservations(const std::filesystem::path& path);

  // `gnss` is `raw` after its corrections, and `reply` the answer to it.
  void Add(ObservationEpoch raw, const Gnss& gnss, const Reply& reply);
  void Finish();

 private:
  std::string Fields(const Observation& observation, std::int64_t time_ns);
  [[nodiscard]] std::string Header() const;

  std::filesystem::path path_;
  std::filesystem::path body_path_;
  OutputFile body_;
  std::map<char, std::vector<std::string>> codes_;  // Each system's, such as "1C", in the order of their columns.
  std::map<int, int> glonass_channels_;
  LockTracker locks_;
  std::map<int, std::int64_t> written_ns_;  // Each phase's last, by SignalKey.
  std::optional<std::int64_t> first_ns_;
  Eigen::Vector3d first_ecef_m_ = Eigen::Vector3d::Zero();
};

}  // namespace ila
