"""Runs clang-tidy on every file of a compilation database, and skips those that passed before with the same content.

tools/tidy.py build/compile_commands.json
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TIDY = "clang-tidy-22"  # It skips the system's headers, and so takes a fraction of the time that 19 does.
SOURCE = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ila-tidy"


def flags_of(entry: dict[str, str]) -> list[str]:
    """The compiler's flags, without the compiler, its input and output, GCC's own options and precompiled header."""
    words = shlex.split(re.sub(r" -include \S+cmake_pch\.hxx", "", entry["command"]))[1:]
    output = words.index("-o")
    return [
        w
        for w in words[:output] + words[output + 2 :]
        if w not in ("-c", entry["file"]) and not w.startswith(("-W", "--param"))
    ]


def is_ours(file: Path, build: Path) -> bool:
    """A folder that is compiled as one file is checked as one."""
    return file.parent.name == "Unity" or not file.is_relative_to(build)


def check(entry: dict[str, str], settings: bytes) -> bool:
    flags, file = flags_of(entry), entry["file"]
    headers = subprocess.run(
        ["g++", "-MM", *flags, file], cwd=entry["directory"], capture_output=True, text=True, check=True
    )
    digest = hashlib.sha256(settings + " ".join([*flags, file]).replace(str(SOURCE), "").encode())
    for name in shlex.split(headers.stdout.replace("\\\n", " "))[1:]:
        digest.update((Path(entry["directory"]) / name).read_bytes())
    stamp = CACHE / digest.hexdigest()
    if stamp.exists():
        return True
    done = subprocess.run([TIDY, "--quiet", file, "--", *flags], cwd=entry["directory"], capture_output=True, text=True)
    if done.returncode == 0:
        stamp.touch()
    else:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main(database: Path) -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    settings = (SOURCE / ".clang-tidy").read_bytes() + subprocess.check_output([TIDY, "--version"]).splitlines()[0]
    # The .cu files are checked as the tests compile them: as C++.
    entries = {
        entry["file"]: entry
        for entry in json.loads(database.read_text())
        if "nvcc" not in entry["command"].split()[0] and is_ours(Path(entry["file"]), database.resolve().parent)
    }
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(lambda entry: check(entry, settings), entries.values()))
    print(f"clang-tidy: {sum(passed)} of {len(passed)} files pass")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
