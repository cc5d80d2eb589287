#include <gtest/gtest.h>

#include "tests/fuzz/targets.h"
#include "tests/support/files.h"

namespace ila::testing {
namespace {

TEST(FuzzCases, EverySeedAndFindingIsReadOrRefused) {
  for (const auto& [name, target] : FuzzTargets()) {
    int cases = 0;
    for (const auto& file : std::filesystem::directory_iterator(SourcePath("tests/fuzz/cases/" + name))) {
      EXPECT_EQ(ErrorOf([&file, run = target] { WarningsOf([&] { run(ReadFile(file)); }); }), "no error") << file;
      ++cases;
    }
    EXPECT_GT(cases, 0) << name;
  }
}

}  // namespace
}  // namespace ila::testing
