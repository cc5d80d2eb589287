"""Prints what an IMU costs on the Tokyo drive, for docs/speed.md.

python3 bench/imu.py [DATA_FOLDER]

The faster IMU is the real one with nine samples interpolated between each two.
"""

import itertools
import os
import sys
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
FACTOR = 10


def write_faster(source: Path, target: Path) -> None:
    with source.open() as rows, target.open("w") as out:
        out.write(next(rows))
        for before, after in itertools.pairwise([float(word) for word in row.split(",")] for row in rows):
            for step in range(FACTOR):
                values = (a + (b - a) * step / FACTOR for a, b in zip(before, after, strict=True))
                out.write(",".join(f"{value:.6f}" for value in values) + "\n")


def replay(drive: Path, out: Path, *flags: str | Path) -> tuple[float, float]:
    """The processor's seconds, and the largest memory in MiB."""
    program = SOURCE / "build/bin/ila"
    words = ["replay", "--gnss", drive / "rebuilt.obs", "--nav", drive / "base.nav", "--threads", "1", "--out", out]
    command = [str(word) for word in (program, *words, *flags)]
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    _, status, usage = os.wait4(os.posix_spawn(program, command, os.environ, file_actions=quiet), 0)
    if status != 0:
        sys.exit(f"the replay with {flags[0]} {flags[1]} has failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(drive: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_faster(drive / "imu.csv", folder / "faster.csv")
        print("| Ranges, and | Time | Against the row above | Memory |\n|---|---|---|---|")
        last_s = 0.0
        for label, flags in (
            ("Odometry", ("--odometry", drive / "odometry.csv")),
            ("The IMU", ("--imu", drive / "imu.csv", "--rate", "5")),
            ("The IMU at ten times its rate", ("--imu", folder / "faster.csv", "--rate", "5")),
        ):
            time_s, memory_mib = replay(drive, folder / "out", *flags)
            ratio = f"{time_s / last_s:.2f}" if last_s else ""
            print(f"| {label} | {time_s:.1f} s | {ratio} | {memory_mib:.0f} MiB |", flush=True)
            last_s = time_s


if __name__ == "__main__":
    main((Path(sys.argv[1]) if len(sys.argv) > 1 else SOURCE.parent / "shared/data") / "tokyo")
