// The configuration file. docs/configuration.md lists its keys.
#pragma once

#include <filesystem>
#include <optional>

#include "host/datasets/clocks.h"
#include "host/vision/grey_image.h"
#include "ila/setup.h"

namespace ila {

struct Config {
  Options options;
  Eigen::Vector3d antenna_in_body_m = Eigen::Vector3d::Zero();
  // These replace what a camera folder implies.
  std::optional<Eigen::Vector3d> camera_in_body_m;
  std::optional<Eigen::Quaterniond> body_from_camera;
  std::filesystem::path camera_mask;
  // How good a surveyed start is.
  double start_half_width_m = 0.5;
  double start_half_width_deg = 0.3;
  TimeOffsets time_offsets;
  std::optional<Eigen::Quaterniond> body_from_imu;
  std::optional<Eigen::Vector3d> imu_in_body_m;
};

// Throws InputError.
Config ReadConfig(const std::filesystem::path& path);

// The file's keys but those in `replaced`, as YAML that also works from another folder.
std::string OtherKeys(const std::filesystem::path& path, const std::vector<std::string>& replaced);

// Throws InputError if the mask does not fit the camera.
Setup MakeSetup(const Config& config, const std::optional<Camera>& camera);

// Unless it is `level`, its tilt is that of any street, for an IMU to find.
Prior MakeStart(const Config& config, const Geodetic& position, double heading_deg, bool level = true);

}  // namespace ila
