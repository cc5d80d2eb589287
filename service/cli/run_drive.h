// What `replay` and `demo` share: sending a drive through a monitor, and writing the results.
#pragma once

#include <filesystem>
#include <string>

#include "host/datasets/drive.h"
#include "host/datasets/truth.h"
#include "service/cli/commands.h"

namespace ila::cli {

struct Job {
  Drive drive;
  Truth truth;         // May be empty. Only the output sees it.
  std::string server;  // Empty for a monitor in this process.
  std::filesystem::path out;
};

// Ends by printing the summary, and where the files are.
void RunDrive(const Shared& shared, const Job& job);

}  // namespace ila::cli
