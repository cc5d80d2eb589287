#include "host/attention/budget.h"

#include <algorithm>

#include "host/geometry/random.h"

namespace ila {

std::vector<int> ChooseMostInformative(const RowMatrix& rows, int rows_each, std::vector<int> candidates, int budget) {
  using Row = Eigen::Vector<double, 8>;
  // Each candidate is looked at about this many times.
  constexpr int kLooks = 3;
  const auto count = static_cast<int>(candidates.size());
  if (count <= budget) return candidates;
  const auto row_of = [&](int landmark, int n) {
    Row row = Row::Zero();
    row.head(rows.cols()) = rows.row(landmark * rows_each + n);
    return row;
  };
  // Before the first, a hundredth of an average landmark is known of each unknown.
  Row information = Row::Constant(1e-30);
  for (int n = 0; n < count * rows_each; ++n)
    information += row_of(candidates[n / rows_each], n % rows_each).cwiseAbs2() / (100.0 * count);
  Eigen::Matrix<double, 8, 8> covariance = information.cwiseInverse().asDiagonal();

  Random random(1);
  for (int chosen = 0; chosen < budget; ++chosen) {
    int best = chosen;
    double most = -1;
    for (int look = 0; look < std::max(kLooks, kLooks * count / budget); ++look) {
      const int place = chosen + random.Index(count - chosen);
      double gain = 0;
      for (int n = 0; n < rows_each; ++n) {
        const Row row = row_of(candidates[place], n);
        gain += row.dot(covariance.lazyProduct(row));
      }
      if (gain <= most) continue;
      most = gain;
      best = place;
    }
    std::swap(candidates[chosen], candidates[best]);
    for (int n = 0; n < rows_each; ++n) {
      const Row row = row_of(candidates[chosen], n);
      const Row spread = covariance.lazyProduct(row);
      covariance -= (spread / (1 + row.dot(spread))).lazyProduct(spread.transpose());
    }
  }
  candidates.resize(budget);
  return candidates;
}

}  // namespace ila
