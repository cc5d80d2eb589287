"""Solves relaxed problems with CVXPY, in the paper's form: one variable a landmark.

build/tests/print_solver_cases | python tests/kernels/solve_with_cvxpy.py > tests/kernels/cvxpy_optima.txt
"""

import json
import sys
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

ACTIVE = 1e-4


@dataclass
class Optimum:
    objective: float
    solver_time_s: float
    active: list[bool]  # The satellites' minimum, the vision minimum, and the floor.


def solve(case: dict[str, Any], scale: float, tolerance: float) -> Optimum:
    """`scale` is about the optimum's size. The solver's tolerances suit an objective near one."""
    reach = np.array(case["reach"][0] + case["reach"][1])
    floor, satellites = np.array(case["floor"]), len(case["reach"][0])
    unit = np.maximum(floor, np.median(reach, axis=0))
    q, box = cp.Variable(len(reach)), cp.Variable(len(floor))
    groups = [q[:satellites], q[satellites:]] if len(reach) > satellites else [q]
    constraints = [q >= 0, q <= 1, box >= floor / unit]
    constraints += [cp.multiply(reach[:, n] / unit[n], q) <= box[n] for n in range(len(floor))]
    constraints += [cp.sum(group) >= least for group, least in zip(groups, case["minimum"], strict=False)]
    weights = unit * np.sqrt(np.array(case["weight"]) / (scale * len(reach)))
    problem = cp.Problem(cp.Minimize(cp.quad_over_lin(cp.multiply(weights, box), cp.sum(q) / len(reach))), constraints)
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise RuntimeError(f"CVXPY says {problem.status}")
    chosen = np.asarray(q.value)
    sums = [chosen[:satellites].sum(), chosen[satellites:].sum()]
    active = [least > 0 and total < least * (1 + ACTIVE) for total, least in zip(sums, case["minimum"], strict=True)]
    active.append(bool(np.any(unit * np.asarray(box.value) < floor * (1 + ACTIVE))))
    return Optimum(scale * float(problem.value), float(problem.solver_stats.solve_time or 0), active)


def main() -> None:
    print(f"# From solve_with_cvxpy.py, with CVXPY {cp.__version__} and Clarabel.")
    print("# seed, objective, and whether each is active: the satellites' minimum, the vision minimum, the floor")
    for seed, line in enumerate(sys.stdin):
        case = json.loads(line)
        scale = 1e-3
        for _ in range(2):
            scale = max(solve(case, scale, 1e-6).objective, scale * 1e-6)
        optimum = solve(case, scale, 1e-9)
        print(seed, f"{optimum.objective:.9e}", *(int(flag) for flag in optimum.active), flush=True)


if __name__ == "__main__":
    main()
