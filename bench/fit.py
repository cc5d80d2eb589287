"""Fits the numbers of host/estimation/tuning.h, and shows how much rests on each.

python3 bench/fit.py score          each range drive's figures
python3 bench/fit.py fit [SECONDS]  a search from today's numbers, one at a time, on the fitting drives alone
python3 bench/fit.py margins        each number a quarter up and down, on every range drive; exits 1 if a bound fails

NAME=VALUE changes a number first. The drives are in $ILA_DATA, or ../shared/data.
"""

import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

SOURCE = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("ILA_DATA", SOURCE.parent / "shared/data"))

Drive = dict[str, Any]
Numbers = dict[str, float]

# Three receivers' drives are never fitted: riverside, kamakura and mong-kok-phone.
FITTED: dict[str, Drive] = {
    "open-sky": {"to_s": 100},
    "calgary-2020": {},
    "hong-kong-2021-f9p": {},
    "berlin": {},
    "berlin-rinex": {},
    "tokyo": {"from_s": 200, "to_s": 500},
    "hong-kong-2021-m8t": {},
    "mong-kok": {},
    "hong-kong-2019": {"from_s": -40},
    "phone": {},
}
# A cut has limits of its own: the whole drive's include its easy parts.
CUT_LIMITS = {"open-sky": {"mean": 1.6, "hpl_median": 6}, "tokyo": {"mean": 4.5, "hpl_median": 23}}
# Each figure's weight, and the share of its limit beyond which it costs dearly.
WEIGHTS = {"mean": (1.0, 0.92), "p95": (0.3, 0.92), "hpl_median": (0.1, 0.95)}
SAFE_RATIO = 0.55
LEAST_GAIN = 0.03


class Scorer:
    def __init__(self) -> None:
        self.table = json.loads((DATA / "drives.json").read_text())
        self.program = subprocess.Popen(
            SOURCE / "build/bench/score_drives", stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def range_drives(self) -> dict[str, Drive]:
        others = {"--camera", "--base", "--imu"}
        return {name: {} for name, drive in self.table.items() if not others & set(drive["args"].split())}

    def files(self, name: str) -> Drive:
        words = self.table[name]["args"].split()
        pairs = [(flag[2:], str(DATA / file)) for flag, file in zip(words[::2], words[1::2], strict=True)]
        navigation = [file for flag, file in pairs if flag == "nav"]
        return {**dict(pairs), "nav": navigation, "truth": str(DATA / self.table[name]["truth"])}

    def ask(self, numbers: Numbers, drives: list[Drive]) -> Any:
        assert self.program.stdin and self.program.stdout
        print(json.dumps({"numbers": numbers, "drives": drives}), file=self.program.stdin, flush=True)
        return json.loads(self.program.stdout.readline())

    def score(self, numbers: Numbers, drives: dict[str, Drive]) -> dict[str, Numbers]:
        figures = self.ask(numbers, [{**self.files(name), **cut} for name, cut in drives.items()])["drives"]
        return dict(zip(drives, figures, strict=True))

    def cost(self, numbers: Numbers) -> float:
        """Small errors and a wide margin are worth having. A narrow bound is worth little once it meets its limit."""
        total = 0.0
        for name, figures in self.score(numbers, FITTED).items():
            for key, limit in CUT_LIMITS.get(name, self.table[name]["limits"]).items():
                if key in WEIGHTS:
                    weight, share = WEIGHTS[key]
                    total += weight * math.log(figures[key] / limit) + 6 * max(
                        0, math.log(figures[key] / limit / share)
                    )
            total += 1.5 * figures["ratio"] + 6 * max(0, figures["ratio"] - SAFE_RATIO)
        return total


def show(figures: dict[str, Numbers]) -> None:
    for name, own in figures.items():
        print(f"{name:20}", "  ".join(f"{key} {value:.3g}" for key, value in own.items()), flush=True)


def fit(scorer: Scorer, numbers: Numbers, seconds: float) -> None:
    end = time.monotonic() + seconds
    best = scorer.cost(numbers)
    for step in (1.35, 1.2, 1.1):
        for name in numbers:
            for factor in (step, 1 / step):
                before = best
                while time.monotonic() < end:
                    tried = {**numbers, name: float(f"{numbers[name] * factor:.2g}")}
                    if (cost := scorer.cost(tried)) > best - LEAST_GAIN:
                        break
                    numbers, best = tried, cost
                    print(f"{name} = {numbers[name]}: cost {best:.2f}", flush=True)
                if best < before:
                    break
    print(*(f"{name}={value}" for name, value in numbers.items()))
    show(scorer.score(numbers, FITTED))


def margins(scorer: Scorer, numbers: Numbers) -> bool:
    drives = scorer.range_drives()
    worst = dict.fromkeys(drives, (0.0, ""))
    for name, value in numbers.items():
        for factor in (0.75, 1.25):
            for drive, figures in scorer.score({**numbers, name: value * factor}, drives).items():
                worst[drive] = max(worst[drive], (figures["ratio"], f"{name} x {factor}"))
    for drive, (ratio, change) in worst.items():
        print(f"{drive:20} {ratio:.2f} with {change}")
    return all(ratio <= 1 for ratio, _ in worst.values())


def main(words: list[str]) -> int:
    scorer = Scorer()
    changed = {word.split("=")[0]: float(word.split("=")[1]) for word in words if "=" in word}
    numbers = scorer.ask(changed, [])["numbers"]
    if unknown := set(changed) - set(numbers):
        sys.exit(f"no such number: {', '.join(sorted(unknown))}")
    match [word for word in words if "=" not in word]:
        case ["score"]:
            show(scorer.score(numbers, scorer.range_drives()))
        case ["fit", *seconds]:
            fit(scorer, numbers, float(seconds[0]) if seconds else math.inf)
        case ["margins"]:
            return 0 if margins(scorer, numbers) else 1
        case _:
            sys.exit(__doc__)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
