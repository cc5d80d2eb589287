"""A start and its doubt, from a bag's first fixes."""

import cmath
import itertools
import math
from dataclasses import dataclass

import numpy as np

from . import BagError
from .drive import Drive

_METRES_PER_DEGREE = 111_200.0
_SIGMAS = 3
_UNKNOWN_SIGMA_M = 3.0
_LEAST_HALF_WIDTH_M = 0.1
# The heading comes from the first fix that is this many half-widths away.
_BASELINE = 40


@dataclass
class Start:
    time_ns: int
    pose: tuple[float, float, float, float]  # Latitude, longitude, height and heading.
    half_width_m: float
    half_width_deg: float


def _reckon(drive: Drive, from_ns: int, to_ns: int) -> complex:
    """Where odometry goes from a start that faces the real axis. Without any, it goes straight ahead."""
    place, heading_rad = 0j, 0.0
    for (start_ns, rates), (end_ns, _) in itertools.pairwise(drive.odometry):
        duration_s = max(0, min(end_ns, to_ns) - max(start_ns, from_ns)) / 1e9
        place += complex(*rates[:2]) * duration_s * cmath.exp(1j * (heading_rad + rates[5] * duration_s / 2))
        heading_rad += rates[5] * duration_s
    return place or 1


def find_start(drive: Drive) -> Start:
    records_ns = [*drive.frames_ns, *(ns for ns, _ in drive.odometry)]
    covered_ns = [ns for ns in records_ns if drive.fixes and drive.fixes[0][0] <= ns <= drive.fixes[-1][0]]
    if not covered_ns:
        raise BagError("no fix is from the time of the images, so there is nothing to start from; give --gnss")
    time_ns = min(covered_ns)
    after_s = [(ns - time_ns) / 1e9 for ns, _ in drive.fixes]
    latitude, longitude, height, sigma_m = (
        float(np.interp(0, after_s, column)) for column in zip(*(fix for _, fix in drive.fixes), strict=True)
    )
    half_width_m = max(_LEAST_HALF_WIDTH_M, _SIGMAS * (sigma_m or _UNKNOWN_SIGMA_M))

    moved, moved_ns = 0j, time_ns
    for ns, fix in drive.fixes:
        east_north = complex((fix[1] - longitude) * math.cos(math.radians(latitude)), fix[0] - latitude)
        if ns > time_ns and _METRES_PER_DEGREE * abs(east_north) > abs(moved):
            moved, moved_ns = _METRES_PER_DEGREE * east_north, ns
        if abs(moved) > _BASELINE * half_width_m:
            break
    if abs(moved) <= 2 * half_width_m:
        return Start(time_ns, (latitude, longitude, height, 0), half_width_m, 180)
    heading_deg = (90 - math.degrees(cmath.phase(moved / _reckon(drive, time_ns, moved_ns)))) % 360
    # A gyro's bias of half a degree a second turns the reckoned path; with no odometry, the road may have turned.
    turned_deg = 0.25 * (moved_ns - time_ns) / 1e9 if drive.odometry else 30
    doubt_deg = math.degrees(math.asin(2 * half_width_m / abs(moved))) + turned_deg
    return Start(time_ns, (latitude, longitude, height, heading_deg), half_width_m, min(180, doubt_deg))
