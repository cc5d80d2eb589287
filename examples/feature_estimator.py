"""A feature-based estimator sends its own linearised landmarks, and drops those that are marked faulty.

The scene is simulated: a camera drives east through mapped points, and one match in five is false.

    ila serve &
    python feature_estimator.py [HOST:PORT]
"""

import sys
from typing import Any

import ila
import numpy as np
from ila import v1

FOCAL_PX, SIGMA_PX, POINTS = 500.0, 0.5, 200


def project(offsets_m: Any) -> Any:
    """Pixels from the image's centre, for points east, north and up of a camera that looks east."""
    return -FOCAL_PX * offsets_m[:, 1:] / offsets_m[:, :1]


def jacobians(offsets_m: Any) -> Any:
    """n x 2 x 6: how the pixels change as the camera moves east, north and up, and turns about those."""
    step = 1e-6
    moved = [offsets_m - step * axis for axis in np.eye(3)]
    turned = [offsets_m - step * np.cross(axis, offsets_m) for axis in np.eye(3)]
    return np.stack([(project(one) - project(offsets_m)) / step for one in moved + turned], axis=2)


def run(address: str) -> list[tuple[Any, Any, float]]:
    """For each step: which matches were false, which were marked faulty, and our error in metres."""
    random = np.random.default_rng(1)
    points_m = random.uniform([20, -15, -3], [60, 15, 10], (POINTS, 3))
    position_m = np.zeros(3)
    results = []
    with ila.Client(v1.Setup(options=v1.Options(min_vision_landmarks=100)), address) as client:
        for step in range(1, 6):
            true_m = np.array([step, 0.0, 0.0])
            position_m += [1.1, 0.05, 0]  # Our prediction.
            matches_px = project(points_m - true_m) + random.normal(0, SIGMA_PX, (POINTS, 2))
            false = np.arange(POINTS) % 5 == 0
            matches_px[false] += random.uniform(6, 40, (false.sum(), 2)) * random.choice([-1, 1], (false.sum(), 2))

            rows = jacobians(points_m - position_m)
            innovations_px = matches_px - project(points_m - position_m)
            sent = ila.landmarks(np.arange(POINTS), rows, innovations_px, SIGMA_PX**2, half_widths=0.5)
            outcomes = np.array(client.attend(v1.Packet(time_ns=step * 10**8, landmarks=sent)).landmarks.outcomes)

            # Our update, on the selected landmarks only.
            kept = outcomes == v1.OUTCOME_SELECTED
            position_m += np.linalg.lstsq(rows[kept, :, :3].reshape(-1, 3), innovations_px[kept].ravel(), rcond=None)[0]
            results.append((false, outcomes == v1.OUTCOME_FAULTY, float(np.linalg.norm(position_m - true_m))))
    return results


if __name__ == "__main__":
    for false, faulty, error_m in run(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051"):
        caught, blamed = (faulty & false).sum(), (faulty & ~false).sum()
        print(f"faulty: {caught} of {false.sum()} false matches, and {blamed} true ones; our error is {error_m:.3f} m")
