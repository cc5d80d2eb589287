"""Prints the accuracy and integrity table of docs/results.md, from the evaluation data's list of drives.

python3 bench/drives.py [DATA_FOLDER [DRIVE...]]
"""

import bisect
import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
FILE_FLAGS = ("--gnss", "--nav", "--base", "--odometry", "--camera")
METRES_PER_DEGREE = 111_200.0  # Within half a percent, anywhere.


def ila_cell(arguments: list[str], policy: str, folder: str) -> str:
    command = [str(SOURCE / "build/bin/ila"), "replay", *arguments, "--policy", policy, "--out", folder]
    subprocess.run(command, check=True, capture_output=True)
    summary = json.loads((Path(folder) / "summary.json").read_text())
    errors = " / ".join(f"{summary[key]:.2f}" for key in ("mean_error_m", "p95_error_m", "max_error_m"))
    cell = f"{errors} | {summary['median_hpl_m']:.1f} | {summary['over_bound']} | {100 * summary['availability']:.0f}%"
    over_paper = summary.get("over_paper_bound")
    return cell + (" | |" if over_paper is None else f" | {100 * over_paper / summary['scored_epochs']:.0f}% |")


def rtklib_errors(arguments: list[str], truth_path: Path) -> list[float]:
    with truth_path.open() as file:
        truth = [(float(row["time_s"]), float(row["lat_deg"]), float(row["lon_deg"])) for row in csv.DictReader(file)]
    printed = subprocess.run(["rnx2rtkp", *arguments], check=True, capture_output=True, text=True)
    errors = []
    for line in printed.stdout.splitlines():
        if line.startswith("%"):
            continue
        week, second, latitude, longitude = map(float, line.split()[:4])
        time_s = 604_800 * week + second
        after = bisect.bisect(truth, (time_s,))
        true_s, true_latitude, true_longitude = min(
            truth[max(after - 1, 0) : after + 1], key=lambda row: abs(row[0] - time_s)
        )
        if abs(true_s - time_s) <= 0.02:
            east = (longitude - true_longitude) * math.cos(math.radians(latitude))
            errors.append(METRES_PER_DEGREE * math.hypot(east, latitude - true_latitude))
    return errors


def rtklib_cell(arguments: list[str], truth_path: Path) -> str:
    """It gives no position with too few satellites, so this also says how many epochs have one."""
    errors = sorted(rtklib_errors(arguments, truth_path))
    figures = f"{sum(errors) / len(errors):.2f} / {errors[math.ceil(0.95 * len(errors)) - 1]:.2f} / {errors[-1]:.2f}"
    return f"{figures}, in {len(errors)} epochs | | | | |"


def main(data: Path, names: list[str]) -> None:
    print(
        "| Drive | Policy | Error: mean / 95% / largest | Median HPL | Over it | Available | Over the paper's bound |"
    )
    print("|---|---|---|---|---|---|---|")
    done = set()
    for name, drive in json.loads((data / "drives.json").read_text()).items():
        if drive["args"] in done or (names and name not in names):
            continue
        done.add(drive["args"])
        words = drive["args"].split()
        arguments = [
            str(data / word) if flag in FILE_FLAGS else word for flag, word in zip(["", *words], words, strict=False)
        ]
        for policy in ("ila", "paper", "all"):
            with tempfile.TemporaryDirectory() as folder:
                cell = ila_cell([*arguments, "--truth", str(data / drive["truth"])], policy, folder)
            print(f"| {f'**{name}**' if policy == 'ila' else ''} | `{policy}` | {cell}", flush=True)
        if "--base" in words:
            flags = dict(zip(arguments[::2], arguments[1::2], strict=True))
            kinematic = ["-p", "2", "-sys", "G,R,E,J,C", "-l", *flags["--base-position"].split(",")]
            files = [flags["--gnss"], flags["--base"], flags["--nav"]]
            for label, fixing in (("float", ["-v", "0"]), ("fixing", [])):
                print(f"|  | RTKLIB, {label} | {rtklib_cell([*kinematic, *fixing, *files], data / drive['truth'])}")
        elif "--nav" in words:
            single = ["-k", str(SOURCE / "bench/rtklib.conf")]
            print(f"|  | RTKLIB | {rtklib_cell([*single, *arguments[1::2]], data / drive['truth'])}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else SOURCE.parent / "shared/data", sys.argv[2:])
