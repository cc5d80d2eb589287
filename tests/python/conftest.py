import csv
import json
import math
import os
import subprocess
import time
from pathlib import Path

import made_up_logs as logs
import pytest
from made_up_rinex import CLEAN, NAV

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ILA_BUILD", SOURCE / "build"))
ILA = BUILD / "bin/ila"
DATA = Path(os.environ.get("ILA_DATA", SOURCE.parent / "shared/data"))
needs_data = pytest.mark.skipif(not DATA.exists(), reason="needs the evaluation data; set ILA_DATA to its folder")


class Server:
    def __init__(self, *flags, listen="127.0.0.1:0", program=ILA):
        command = [program, "serve", "--listen", listen, *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.address = self.process.stdout.readline().split()[2]

    def kill(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def start_server():
    servers = []

    def start(*flags, **keywords):
        servers.append(Server(*flags, **keywords))
        return servers[-1]

    yield start
    for server in servers:
        if server.process.returncode is None:
            server.kill()


@pytest.fixture
def address(start_server):
    return start_server().address


def run(*command, **keywords):
    done = subprocess.run(command, capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def read_rows(folder):
    with (folder / "epochs.csv").open() as file:
        return list(csv.DictReader(file))


def off_m(row, place=logs.PLACE):
    return math.dist(logs.ecef((float(row["lat_deg"]), float(row["lon_deg"]), place[2])), logs.ecef(place))


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def replay(tmp_path):
    """Bytes among the words become files. Gives the rows, or None after an error, and what was said."""

    def call(*words, piped=b""):
        for index, word in enumerate(words):
            if isinstance(word, bytes):
                (tmp_path / str(index)).write_bytes(word)
        words = [tmp_path / str(index) if isinstance(word, bytes) else word for index, word in enumerate(words)]
        done = subprocess.run([ILA, "replay", *words, "--out", tmp_path / "out"], input=piped, capture_output=True)
        return read_rows(tmp_path / "out") if done.returncode == 0 else None, done.stderr.decode()

    return call


def check_own_estimator(output):
    """Odometry alone would be 0.07 m off by the last step."""
    last = output.splitlines()[-1].split()
    assert last[1] == "7:"
    assert int(last[2]) >= 600
    assert int(last[5]) > 200
    assert float(last[-2]) < 0.005


@pytest.fixture
def ranges(replay):
    def call(observations=CLEAN, *words, nav=NAV):
        observations = observations if isinstance(observations, bytes) else observations.encode()
        rows, said = replay("--gnss", observations, "--nav", nav.encode(), *words)
        return rows, [line for line in said.splitlines() if "ionosphere terms" not in line]

    return call


def summary(tmp_path):
    return json.loads((tmp_path / "out/summary.json").read_text())


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    """Twenty seconds north, a stop, and backwards, across the end of a week."""
    folder = tmp_path_factory.mktemp("road")
    north_m = [100 * math.sin(second / 13) for second in range(61)]
    path = "".join(f"{604780 + n},{48 + metres / 111200},11,500\n" for n, metres in enumerate(north_m))
    (folder / "path.csv").write_text("time_s,lat_deg,lon_deg,height_m\n" + path)
    (folder / "sky.yaml").write_text("alleys_s: []\nbias_m: 0.3\nvariance_m2: 0.1\n")
    run(ILA, "simulate", "--path", folder / "path.csv", "--scenario", folder / "sky.yaml", "--out", folder)
    return folder
