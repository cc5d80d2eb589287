"""Prints what RTKLIB makes of trusted.obs, beside the whole file, for docs/results.md.

python3 bench/trusted.py [DATA_FOLDER]
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from drives import SOURCE, rtklib_errors

DRIVES = ["hong-kong-2019", "hong-kong-2021-f9p", "hong-kong-2021-m8t", "phone", "berlin-rinex"]


def compare(data: Path, name: str, ila: Path) -> tuple[list[float], list[float]]:
    """RTKLIB's errors on the whole file, and on trusted.obs."""
    drive = json.loads((data / "drives.json").read_text())[name]
    words = drive["args"].split()
    observations, *navigation = (str(data / word) for word in words[1::2])
    single = ["-k", str(SOURCE / "bench/rtklib.conf")]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([ila, "replay", *words, "--out", folder], cwd=data, check=True, capture_output=True)
        whole, trusted = (
            rtklib_errors([*single, file, *navigation], data / drive["truth"])
            for file in (observations, f"{folder}/trusted.obs")
        )
    return whole, trusted


def main(data: Path) -> None:
    print("| Drive | Whole file | `trusted.obs` | Ratio | Epochs kept |\n|---|---|---|---|---|")
    for name in DRIVES:
        whole, trusted = compare(data, name, SOURCE / "build/bin/ila")
        before, after = statistics.mean(whole), statistics.mean(trusted)
        print(f"| `{name}` | {before:.1f} | {after:.1f} | {after / before:.2f} | {len(trusted) / len(whole):.0%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else SOURCE.parent / "shared/data")
