"""A vehicle's own estimator, which uses the attention set. It sends its own keyframe and its own prediction.

The scene is simulated: a camera slides along a wall 10 m away, and a van covers the left of the view.

    ila serve &
    python own_estimator.py [HOST:PORT]
"""

import sys
from typing import Any

import ila
import numpy as np
from ila import v1

WIDTH, HEIGHT, FOCAL_PX, WALL_M = 320, 240, 300.0, 10.0
METRES_PER_DEGREE = 110_574.0  # Of latitude, at the equator.


def wall(u: Any, v: Any, north_m: float) -> Any:
    """The grey level at a pixel. The camera looks east, so moving north slides the wall to the right."""
    x = u - FOCAL_PX * north_m / WALL_M
    return 128 + 60 * np.sin(0.21 * x + 0.08 * v) + 50 * np.sin(0.05 * x - 0.26 * v)


def main(address: str) -> None:
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    key_v, key_u = (axis.ravel() for axis in np.mgrid[20:220:5, 20:280:5])
    camera = v1.Camera(width_px=WIDTH, height_px=HEIGHT, fx_px=FOCAL_PX, fy_px=FOCAL_PX, cx_px=160, cy_px=120)
    north_m = 0.0
    with ila.Client(v1.Setup(cameras=[camera]), address) as client:
        for step in range(8):
            true_north_m = 0.1 * step
            north_m += 0.11 if step > 0 else 0  # Our prediction, from odometry that is 10% off.
            frame = wall(columns, rows, true_north_m)
            if step > 0:
                frame[:, :90] = wall(rows, columns, -7 * true_north_m)[:, :90]
            packet = v1.Packet(
                time_ns=step * 100_000_000,
                images=[ila.image(frame.astype(np.uint8))],
                prior=v1.Prior(position=v1.Geodetic(latitude_deg=north_m / METRES_PER_DEGREE), enu_from_body={"w": 1}),
                keyframe=ila.keyframe(np.c_[key_u, key_v], 1 / WALL_M, sigma_per_m=0.001) if step == 0 else None,
                pixel_detail=v1.PIXEL_DETAIL_SELECTED,
            )
            reply = client.attend(packet)
            trusted = ila.selected_pixels(reply)
            if len(trusted) == 0:
                continue

            # Our update: the shift that best explains the trusted pixels, and only those.
            u, v = key_u[trusted], key_v[trusted]
            shifts_m = north_m + np.linspace(-0.05, 0.05, 101)
            seen = [
                [
                    np.interp(u[v == row] + FOCAL_PX * m / WALL_M, columns[0], frame[row]) - wall(u[v == row], row, 0)
                    for row in np.unique(v)
                ]
                for m in shifts_m
            ]
            north_m = shifts_m[np.argmin([np.sum(np.concatenate(errors) ** 2) for errors in seen])]
            faulty, error_m = reply.pixels.faulty, abs(north_m - true_north_m)
            print(f"step {step}: {len(trusted)} pixels trusted, {faulty} faulty; our error is {error_m:.3f} m")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051")
