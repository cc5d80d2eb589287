"""An IMU's files as people have them, --rate, and what a replay and a calibration say of the mounts."""

import json
import math

import ila
import numpy as np
import pytest
from conftest import DATA, ILA, needs_data, run, summary
from ila import v1

FIRST_S = 1_400_000_000
UNIX_AHEAD_S = 315_964_800 - 18
SI = "time_s,ax_mps2,ay_mps2,az_mps2,wx_radps,wy_radps,wz_radps"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A winding road with a tunnel from 70 to 90 s. The IMU lies on its side, 0.2 s late."""
    folder = tmp_path_factory.mktemp("town")
    times_s = np.arange(0, 100.1, 0.1)
    north_m = 9 * times_s - 20 * np.sin(times_s / 4)
    places = zip(times_s, 48 + north_m / 111200, 11 + 35 * np.sin(north_m / 50) / 74500, strict=True)
    rows = "".join(f"{FIRST_S + time_s:.1f},{lat:.12f},{lon:.12f},500\n" for time_s, lat, lon in places)
    (folder / "path.csv").write_text("time_s,lat_deg,lon_deg,height_m\n" + rows)
    (folder / "sky.yaml").write_text(
        "alleys_s: []\ntunnels_s: [[70, 90]]\nbias_m: 0.2\nvariance_m2: 0.05\ngnss_rate_hz: 2\n"
        "imu_rate_hz: 50\nimu_delay_s: 0.2\nimu_yaw_pitch_roll_deg: [40, 0, 90]\n"
    )
    assert "--imu imu.csv" in run(
        ILA, "simulate", "--path", folder / "path.csv", "--scenario", folder / "sky.yaml", "--out", folder
    )
    return folder


def samples(town):
    return np.loadtxt(town / "imu.csv", delimiter=",", skiprows=1)


def table(header, rows, time=lambda time_s: f"{time_s:.2f}"):
    lines = (",".join([time(row[0]), *(f"{value:.10f}" for value in row[1:])]) for row in rows)
    return "\n".join([header, *lines, ""]).encode()


def unix_ns(time_s):
    return str(round(100 * (time_s + UNIX_AHEAD_S)) * 10**7)


def phone(rows):
    lines = ["# UncalAccel,utcTimeMillis,elapsedRealtimeNanos,UncalAccelXMps2,UncalAccelYMps2,UncalAccelZMps2"]
    for batch in np.array_split(rows, len(rows) // 25):
        for kind, first in (("UncalGyro", 4), ("UncalAccel", 1)):
            for row in batch:
                since_boot_ns = round(100 * (row[0] - FIRST_S + 500)) * 10**7
                values = ",".join(map(str, row[first : first + 3]))
                lines.append(f"{kind},{unix_ns(row[0])[:-6]},{since_boot_ns},{values},0,0,0")
    return "\n".join([*lines, ""]).encode()


FORMS = {
    "g and degrees": lambda rows: table(
        "Time (s),Accelerometer X (g),Accelerometer Y (g),Accelerometer Z (g),"
        "Gyroscope X (deg/s),Gyroscope Y (deg/s),Gyroscope Z (deg/s)",
        rows * [1, *[1 / 9.80665] * 3, *[180 / math.pi] * 3],
    ),
    "euroc": lambda rows: table(
        "#timestamp [ns],"
        + ",".join(f"{a}_RS_S_{x} [{unit}]" for a, unit in (("w", "rad s^-1"), ("a", "m s^-2")) for x in "xyz"),
        rows[:, [0, 4, 5, 6, 1, 2, 3]],
        unix_ns,
    ),
    "phone": phone,
    "utf-16 with semicolons": lambda rows: table(SI, rows).decode().replace(",", ";").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_track(replay, town, form):
    clean = replay("--gnss", town / "gnss.txt", "--imu", town / "imu.csv")[0]
    rows = replay("--gnss", town / "gnss.txt", "--imu", FORMS[form](samples(town)))[0]
    assert rows[-1]["imu"] == "trusted"
    for column in ("lat_deg", "lon_deg"):
        assert [float(row[column]) for row in rows] == pytest.approx([float(row[column]) for row in clean], abs=1e-7)


def test_a_bad_repeated_or_misplaced_row_costs_only_itself(replay, town):
    lines = (town / "imu.csv").read_text().splitlines()
    leapt = f"{FIRST_S + 5000},0,0,9.8,0,0,0"
    spoilt = [lines[0], "0,0,0,9.8,0,0,0", *lines[1:900], lines[899], lines[20], leapt, "1,nan,0,0,0,0,0", *lines[900:]]
    rows, said = replay("--gnss", town / "gnss.txt", "--imu", "\n".join([*spoilt, ""]).encode())
    assert rows == replay("--gnss", town / "gnss.txt", "--imu", town / "imu.csv")[0]
    assert "repeated or out of order, and are left out: 4" in said
    assert ":905: " in said


@pytest.mark.parametrize(
    ("header", "factor", "message"),
    [
        (SI, 1 / 9.81, "It looks like force in g"),
        (SI.replace("mps2", "g"), 1, "give the force in g, and that makes it 9"),
        (SI, 0.01, "Has gravity been taken out?"),
        (SI.replace("wx_radps", "gyro_x"), 1, "there is no wx_radps or wx_degps column"),
    ],
)
def test_a_wrong_or_missing_unit_is_named(replay, town, header, factor, message):
    rows, said = replay(
        "--gnss", town / "gnss.txt", "--imu", table(header, samples(town) * [1, *[factor] * 3, 1, 1, 1])
    )
    assert rows is None
    assert message in said


def test_rate_writes_rows_between_epochs_and_through_the_tunnel(replay, town, tmp_path):
    words = ["--gnss", town / "gnss.txt", "--imu", town / "imu.csv", "--truth", town / "truth.csv"]
    epochs = replay(*words)[0]
    assert max(np.diff([float(row["time_s"]) for row in epochs])) > 20
    rows = replay(*words, "--rate", "10")[0]
    assert np.diff([float(row["time_s"]) for row in rows]) == pytest.approx(0.1, abs=1e-4)
    assert sum(row["gnss_seen"] != "0" for row in rows) == len(epochs)
    assert summary(tmp_path)["over_bound"] == 0
    assert summary(tmp_path)["max_error_m"] < 10
    assert len(replay(*words, "--rate", "0.5")[0]) == len(epochs) + 10


def test_the_summary_and_calibrate_give_the_mount(replay, town, tmp_path):
    words = ["--gnss", town / "gnss.txt", "--imu", town / "imu.csv"]
    replay(*words)
    found = summary(tmp_path)["mounts"]["imu"]
    assert np.all(np.abs(np.subtract(found["yaw_pitch_roll_deg"], [40, 0, 90])) < 4)
    assert found["delay_s"] == pytest.approx(0.2, abs=found["delay_bound_s"])
    assert "yaw, pitch and roll" in (tmp_path / "out/report.html").read_text()

    (tmp_path / "given.yaml").write_text("imu_time_offset_s: -0.05\nalert_limit_m: 9\n")
    run(ILA, "calibrate", *words, "--config", tmp_path / "given.yaml", "--out", tmp_path / "found.yaml")
    lines = (line.partition("#")[0] for line in (tmp_path / "found.yaml").read_text().splitlines())
    keys = {key: json.loads(value) for key, value in (line.split(": ") for line in lines if line)}
    assert keys["imu_time_offset_s"] == pytest.approx(-0.2, abs=0.1)
    assert keys["alert_limit_m"] == 9
    replay(*words, "--config", tmp_path / "found.yaml")
    assert summary(tmp_path)["mounts"]["imu"]["delay_s"] == pytest.approx(0, abs=0.05)


def test_samples_and_mounts_cross_the_wire(replay, town, address):
    words = ["--gnss", town / "gnss.txt", "--imu", town / "imu.csv", "--rate", "2"]
    assert replay(*words, "--server", address) == replay(*words)

    start = v1.Prior(position=v1.Geodetic(latitude_deg=48, longitude_deg=11), enu_from_body={"w": 1})
    with ila.Client(v1.Setup(body_from_imu={"w": 1}), address) as client:
        client.attend(v1.Packet(time_ns=0, prior=start, imu=ila.imu([0], [0, 0, 9.81], [0, 0, 0])))
        times_ns = [10**7 * k for k in (*range(1, 51), 50)]
        reply = client.attend(v1.Packet(time_ns=5 * 10**8, imu=ila.imu(times_ns, [0, 0, 9.81], [0, 0, 0.2])))
        assert 2 * math.atan2(reply.state.enu_from_body.z, reply.state.enu_from_body.w) == pytest.approx(0.1, abs=0.01)
        assert (reply.ignored_imu_samples, reply.mounts[0].sensor) == (1, v1.SENSOR_IMU)
        with pytest.raises(ila.PacketError, match=r"imu\.turns_radps: has 1 entries, but needs 3"):
            client.attend(v1.Packet(time_ns=10**9, imu={"times_ns": [1], "forces_mps2": [0] * 3, "turns_radps": [0]}))
        with pytest.raises((ila.PacketError, ila.StreamError), match="past the limit of 4096"):
            client.attend(v1.Packet(time_ns=10**9, imu=ila.imu(range(4097), 0, 0)))


@needs_data
def test_kitti_raws_oxts_is_an_imu_at_the_bodys_origin(replay, tmp_path):
    drive = DATA / "kitti-raw"
    latitude, longitude, height, _, _, yaw = map(float, min(drive.rglob("oxts/data/*.txt")).read_text().split()[:6])
    start = f"{latitude},{longitude},{height},{90 - math.degrees(yaw)}"
    rows = replay("--camera", drive, "--imu", drive, "--truth", drive, "--start", start)[0]
    assert rows[-1]["imu"] != "distrusted"
    assert summary(tmp_path)["over_bound"] == 0
    assert np.abs(summary(tmp_path)["mounts"]["imu"]["yaw_pitch_roll_deg"]).max() < 3
