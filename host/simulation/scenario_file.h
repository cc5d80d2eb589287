// A scenario of one's own, and the files that a simulation leaves. docs/simulation.md lists the keys.
#pragma once

#include <filesystem>

#include "host/simulation/scenarios.h"

namespace ila {

// Changes the sky and the error models by what the file gives. The path must be set. Throws InputError.
void ReadScenario(const std::filesystem::path& path, Scenario& scenario);

// gnss.txt and odometry.txt in smartLoc's format, truth.csv, and config.yaml with the simulator's own range bounds.
void WriteSimulation(const std::filesystem::path& folder, const Scenario& scenario);

}  // namespace ila
