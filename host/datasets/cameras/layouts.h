// The layouts of camera folders. Each reader gives nothing if the folder is not of its layout, and throws InputError
// if it is, and something is wrong.
#pragma once

#include <filesystem>
#include <optional>

#include "host/datasets/cameras/frames.h"

namespace ila {

std::optional<Footage> ReadKittiOdometry(const std::filesystem::path& folder);
std::optional<Footage> ReadKittiRaw(const std::filesystem::path& folder);
std::optional<Footage> ReadTum(const std::filesystem::path& folder);
std::optional<Footage> ReadEuroc(const std::filesystem::path& folder);
std::optional<Footage> ReadPlainFolder(const std::filesystem::path& folder);

// By any of the names that ROS, Kalibr, OpenCV and DSO have for it, in any case and with any punctuation.
std::optional<LensModel> LensNamed(std::string_view name);

// ROS's camera_info as saved or as echoed, Kalibr's camchain (its cam0), or EuRoC's sensor.yaml. Nothing if the file is
// none of these.
std::optional<Calibration> ReadCalibration(const std::filesystem::path& path);

}  // namespace ila
