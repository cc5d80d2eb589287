// Chooses the landmarks that tell a client's estimator the most, when it can afford only so many.
#pragma once

#include <vector>

#include "host/sets/dense.h"

namespace ila {

// `rows` has `rows_each` for every landmark, each divided by its sigma, over eight unknowns at most. Returns `budget`
// of the `candidates`, or all of them if they are fewer.
//
// Each is the one of a random few that adds the most to the determinant of the information so far. That is the
// stochastic greedy method of Mirzasoleiman and others (2015), whose time does not grow with the budget.
std::vector<int> ChooseMostInformative(const RowMatrix& rows, int rows_each, std::vector<int> candidates, int budget);

}  // namespace ila
