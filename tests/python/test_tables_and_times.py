"""Ranges, odometry and truth in tables, and the forms of their times."""

import datetime
import functools
import math
import operator
import re

import made_up_rinex as rinex
import pytest
from conftest import summary
from made_up_rinex import CLEAN, EPOCHS, FIRST_S, UNIX_AHEAD_S


def wheels(change=lambda time_s, speed: speed, offset_s=0):
    times_s = [n / 10 for n in range(601)]
    rows = (f"{604780 + offset_s + t:.1f},{change(t, 100 / 13 * math.cos(t / 13))},0\n" for t in times_s)
    return ("time_s,speed_mps,yaw_rate_radps\n" + "".join(rows)).encode()


def test_seconds_of_the_week_go_on_past_its_end(replay, road):
    text = (road / "gnss.txt").read_text()
    wrapped = re.sub(r"(?m)^(\w+) (\d+)", lambda found: f"{found[1]} {int(found[2]) % 604800}", text)
    assert wrapped != text
    assert replay("--gnss", wrapped.encode()) == replay("--gnss", text.encode())


@pytest.mark.parametrize("mark", ["655.35", "127.5", "n/a"])
def test_one_bad_speed_costs_only_its_sample(replay, road, mark):
    clean = replay("--gnss", road / "gnss.txt", "--odometry", wheels())[0]
    rows, said = replay("--gnss", road / "gnss.txt", "--odometry", wheels(lambda t, v: mark if t == 9.5 else v))
    assert re.fullmatch(r".*:97: .*left out: 1\n", said)
    assert float(rows[-1]["lat_deg"]) == pytest.approx(float(clean[-1]["lat_deg"]), abs=1e-7)


def test_a_speed_with_no_sign_in_reverse_is_distrusted(replay, road, tmp_path):
    replay("--gnss", road / "gnss.txt", "--truth", road / "truth.csv", "--odometry", wheels(lambda _, v: abs(v)))
    assert summary(tmp_path)["distrusted_s"]["odometry"] > 5
    assert summary(tmp_path)["over_bound"] <= summary(tmp_path)["epochs"] / 6


def test_a_time_offset_for_a_sensor(replay, road):
    late = replay(
        "--gnss", road / "gnss.txt", "--odometry", wheels(offset_s=3), "--config", b"odometry_time_offset_s: -3"
    )
    assert late == replay("--gnss", road / "gnss.txt", "--odometry", wheels())


def gga(utc, latitude, kind="GGA"):
    body = f"GP{kind},{utc:%H%M%S}.00," + (
        f"{4800 + 60 * (latitude - 48):.7f},N,01100.0,E,4,9,1,452.5,M,47.5,M,,"
        if kind == "GGA"
        else f"A,{4800 + 60 * (latitude - 48):.7f},N,01100.0,E,,,{utc:%d%m%y},,"
    )
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}"


POS = "%  {}  latitude(deg) longitude(deg)  height(m)   Q"
TRUTHS = {
    "nmea": ("", lambda s, gps, utc, lat: gga(utc, lat)),
    "nmea with a date": ("", lambda s, gps, utc, lat: gga(utc, lat) + "\n" + gga(utc, lat, "RMC")),
    "rmc alone": ("", lambda s, gps, utc, lat: gga(utc, lat, "RMC")),
    "pos": (POS.format("GPST"), lambda s, gps, utc, lat: f"{gps:%Y/%m/%d %H:%M:%S}.000 {lat} 11 500 1"),
    "pos in utc": (POS.format("UTC"), lambda s, gps, utc, lat: f"{utc:%Y/%m/%d %H:%M:%S}.000 {lat} 11 500 1"),
    "pos by week": (POS.format("GPST"), lambda s, gps, utc, lat: f"{s // 604800} {s % 604800}.000 {lat} 11 500 1"),
    "week": ("gps_week,gps_sow,lat,lon", lambda s, gps, utc, lat: f"{s // 604800},{s % 604800},{lat},11"),
    "urbannav": (
        "GPS TOW (s), GPS Week, Latitude (deg), Longitude (deg), Ellipsoid Height (m)",
        lambda s, gps, utc, lat: f"{s % 604800}, {s // 604800}, {lat}, 11, 500",
    ),
    "unix as Google has it": (
        "LatitudeDegrees,LongitudeDegrees,AltitudeMeters,UnixTimeMillis",
        lambda s, gps, utc, lat: f"{lat},11,500,{s + UNIX_AHEAD_S}000",
    ),
    "no week": ("time_s,lat,lon", lambda s, gps, utc, lat: f"{s % 604800},{lat},11"),
    "iso": ("time,lat,lon", lambda s, gps, utc, lat: f"{utc.isoformat()}Z,{lat},11"),
    "iso with a blank": (
        "time,lat,lon",
        lambda s, gps, utc, lat: f"{utc + datetime.timedelta(hours=1)}+01:00,{lat},11",
    ),
    "unix": ("time_s,lat,lon", lambda s, gps, utc, lat: f"{s + UNIX_AHEAD_S}.0,{lat},11"),
    "unix ms": ("timestamp,lat,lon", lambda s, gps, utc, lat: f"{s + UNIX_AHEAD_S}000,{lat},11"),
    "unix ns": ("time_s,lat,lon", lambda s, gps, utc, lat: f"{s + UNIX_AHEAD_S}000000000,{lat},11"),
}


@pytest.mark.parametrize("name", TRUTHS)
def test_truth_in_each_form_scores_alike(ranges, tmp_path, name):
    """It runs away from the receiver at 11 m/s, so a wrong time shows."""
    title, line = TRUTHS[name]
    times = [(n, rinex.calendar(EPOCHS[0][0] + n)) for n in range(-30, 30)]
    lines = [line(FIRST_S + n, gps, gps - datetime.timedelta(seconds=18), 48.01 + 1e-4 * n) for n, gps in times]
    said = ranges(CLEAN, "--truth", "\n".join([title, *lines, ""]).encode())[1]
    assert summary(tmp_path)["mean_error_m"] == pytest.approx(111190 * 0.01025, abs=3)
    assert len(said) == (name.startswith("unix") or name in ("nmea", "no week"))


def test_our_own_track_is_a_truth_and_odometry_may_be_in_unix_time(ranges, tmp_path):
    ranges()
    odometry = "timestamp,speed_mps,yaw_rate_radps\n" + "".join(
        f"{FIRST_S + UNIX_AHEAD_S + n}000000000,0,0\n" for n in range(6)
    )
    rows, said = ranges(CLEAN, "--truth", (tmp_path / "out/track.pos").read_bytes(), "--odometry", odometry.encode())
    assert summary(tmp_path)["max_error_m"] < 0.5
    assert rows[-1]["odometry"]
    assert "--odometry: its times are in Unix time" in said[0]


def test_a_stamp_of_zero_does_not_hide_that_the_others_are_in_unix_time(ranges):
    samples = "".join(f"{FIRST_S + UNIX_AHEAD_S + n},0,0\n" for n in range(6))
    header = "time_s,speed_mps,yaw_rate_radps\n"
    rows, said = ranges(CLEAN, "--odometry", f"{header}0,0,0\n{samples}".encode())
    assert rows == ranges(CLEAN, "--odometry", (header + samples).encode())[0]
    assert said[0].endswith("over a year from the others, and are left out: 1")
