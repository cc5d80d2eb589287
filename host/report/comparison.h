// Runs every policy on the same packets, for the paper's table.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "host/report/summary.h"
#include "ila/monitor.h"

namespace ila {

struct PolicyResult {
  std::string name;
  Summary summary;
};

class Comparison {
 public:
  // Throws std::runtime_error, as Add does, if a monitor fails. `truth` must outlive this.
  Comparison(Setup setup, const Compute& compute, int random_runs, const Truth& truth);

  void Add(const Packet& packet);

  // The random runs give two results: at each instant, the run with the median error, and the best one. Without
  // truth, they give the median by the bound.
  [[nodiscard]] std::vector<PolicyResult> Results() const;

 private:
  struct Run {
    std::unique_ptr<Monitor> monitor;
    Options options;
    EpochRow row;
  };

  const Truth& truth_;
  int random_runs_;
  std::vector<Run> runs_;                    // The random ones last.
  std::vector<std::vector<EpochRow>> rows_;  // One list a result.
};

// Rows of cells, with a header first.
std::vector<std::vector<std::string>> PolicyTable(std::span<const PolicyResult> results);

// In aligned columns.
std::string FormatTable(const std::vector<std::vector<std::string>>& table);

}  // namespace ila
