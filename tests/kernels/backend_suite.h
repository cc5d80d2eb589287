// The tests that every back end must pass. A test program instantiates them for its own back ends.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <memory>
#include <ostream>
#include <string>

#include "kernels/backend.h"

namespace ila::testing {

struct BackendUnderTest {
  std::string name;
  // Gives null, and says why, if this machine cannot run it.
  std::function<std::unique_ptr<kernels::Backend>(std::string& why_not)> make;

  friend std::ostream& operator<<(std::ostream& out, const BackendUnderTest& backend) { return out << backend.name; }
};

class BackendSuite : public ::testing::TestWithParam<BackendUnderTest> {
 protected:
  void SetUp() override {
    std::string why_not;
    backend_ = GetParam().make(why_not);
    if (!backend_) GTEST_SKIP() << why_not;
  }

  [[nodiscard]] kernels::Backend& backend() const { return *backend_; }

 private:
  std::unique_ptr<kernels::Backend> backend_;
};

#define ILA_ASSERT_OK(expression) ASSERT_EQ((expression), absl::OkStatus())

}  // namespace ila::testing
