// The files that `replay` and `calibrate` read.
#pragma once

#include "host/datasets/drive.h"
#include "host/datasets/truth.h"
#include "service/cli/commands.h"

namespace ila::cli {

Drive ReadDrive(const Config& config, const InputFlags& flags);

// A file, or a KITTI raw folder. Empty if no path is given.
Truth ReadAnyTruth(const std::string& path);

inline Setup SetupOf(const Config& config, const Drive& drive) {
  return MakeSetup(config, drive.footage ? std::optional(drive.footage->camera) : std::nullopt);
}

}  // namespace ila::cli
