"""Prints how often the bound fails when the receiver is switched on at many moments of each drive, for docs/results.md.

python3 bench/starts.py [STARTS_A_DRIVE]

It cuts the ranges and odometry to 90 s from each start. The drives are in $ILA_DATA, or ../shared/data.
"""

import statistics
import sys

from fit import DATA, Scorer

RUN_S = 90


def start_times_s(truth_name: str, count: int) -> list[float]:
    """From the truth's first time, spread evenly over its rows."""
    times_s = [float(line.split(",")[0]) for line in (DATA / truth_name).read_text().splitlines()[1:]]
    usable_s = [time_s - times_s[0] for time_s in times_s if time_s <= times_s[-1] - RUN_S / 2]
    return [usable_s[len(usable_s) * (2 * k + 1) // (2 * count)] for k in range(count)]


def main(count: int) -> None:
    print("| Drive | Epochs | Over their HPL | Largest ratio | Median HPL |\n|---|---|---|---|---|")
    all_epochs = all_over = 0
    for name, drive in Scorer().table.items():
        if "starts" not in drive:
            continue
        scorer = Scorer()  # It keeps every cut that it has read.
        cuts = [{"from_s": start_s, "to_s": start_s + RUN_S} for start_s in start_times_s(drive["truth"], count)]
        scored = scorer.ask({}, [{**scorer.files(name), **cut} for cut in cuts])["drives"]
        runs = [run for run in scored if run["epochs"]]
        epochs, over = (sum(run[key] for run in runs) for key in ("epochs", "over_bound"))
        ratio, median_m = max(run["ratio"] for run in runs), statistics.median(run["hpl_median"] for run in runs)
        print(f"| `{name}` | {epochs:,} | {over} | {ratio:.2f} | {median_m:.1f} |", flush=True)
        all_epochs, all_over = all_epochs + epochs, all_over + over
    print(f"\n{all_over} of {all_epochs:,} are over their HPL: {1000 * all_over / all_epochs:.2f} in a thousand.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
