"""The commands' flags, and their care for inputs and earlier results."""

import re
import resource
import shutil
import signal
import subprocess

import made_up_logs as logs
import pytest
from conftest import ILA, read_rows, run, wait_for


def test_calibrate_says_that_a_truth_has_no_heights(road, tmp_path):
    (tmp_path / "flat.csv").write_text(re.sub(r"(?m),[^,]*$", "", (road / "truth.csv").read_text().strip()))
    line = [ILA, "calibrate", "--gnss", road / "gnss.txt", "--out", tmp_path / "found.yaml", "--truth"]
    assert "has no heights" in subprocess.run([*line, tmp_path / "flat.csv"], capture_output=True, text=True).stderr
    assert subprocess.run([*line, road / "truth.csv"], capture_output=True, text=True).stderr == ""


def test_no_command_overwrites_an_input(road, tmp_path):
    shutil.copytree(road, tmp_path, dirs_exist_ok=True)
    run(ILA, "replay", "--gnss", "gnss.txt", "--out", ".", cwd=tmp_path)
    (tmp_path / "link").symlink_to("truth.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for line in (
        "simulate --path truth.csv --out .",
        "simulate --config config.yaml --out .",
        "calibrate --gnss gnss.txt --truth truth.csv --out link",
        "replay --gnss gnss.txt --truth track.pos --out .",
    ):
        done = subprocess.run([ILA, *line.split()], cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "which is an input" in done.stderr) == (1, True), line
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    "line", ["simulate --seed 2 --out .", "calibrate --gnss gnss.txt --truth truth.csv --out config.yaml"]
)
def test_a_full_disk_costs_no_earlier_file(road, tmp_path, line):
    def fill_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    shutil.copytree(road, tmp_path, dirs_exist_ok=True)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = subprocess.run([ILA, *line.split()], cwd=tmp_path, capture_output=True, text=True, preexec_fn=fill_disk)
    assert "cannot be written" in done.stderr
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    run(ILA, *line.split(), cwd=tmp_path)
    assert (tmp_path / "config.yaml").read_bytes() != before[tmp_path / "config.yaml"]


def test_a_run_that_is_interrupted_or_live_keeps_the_earlier_results(replay, road, tmp_path):
    rows = replay("--gnss", road / "gnss.txt")[0]
    out = tmp_path / "out"
    with subprocess.Popen([ILA, "demo", "--out", out], stdout=subprocess.DEVNULL) as process:
        wait_for((out / "unfinished/epochs.csv").exists)
        process.send_signal(signal.SIGINT)
    assert read_rows(out) == rows
    assert (out / "report.html").exists()
    assert len(replay("--gnss", "-", piped=logs.ubx(3))[0]) == 3
    assert read_rows(out / "previous-1") == rows
    assert replay("--gnss", road / "gnss.txt")[0] == rows
    assert not (out / "unfinished").exists()
    assert not (out / "trusted.obs").exists()


@pytest.mark.parametrize(("flag", "nearest"), [("--odom", "--odometry"), ("--thruth", "--truth"), ("-nav", "--nav")])
def test_an_unknown_flag_is_named_with_the_nearest(replay, flag, nearest):
    assert f"no flag '{flag}'; did you mean {nearest}?" in replay("--gnss", "a", flag, "b")[1]
