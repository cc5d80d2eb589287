"""Files of the kinds that people report, and the command line's care for their folders."""

import bz2
import csv
import datetime
import functools
import gzip
import io
import json
import lzma
import math
import operator
import re
import resource
import shutil
import signal
import subprocess
import tarfile
import zipfile

import made_up_logs as logs
import made_up_rinex as rinex
import numpy as np
import pytest
from conftest import DATA, ILA, needs_data, off_m, read_rows, run, wait_for
from PIL import Image

EPOCHS = list(logs.epochs(6))
CLEAN, NAV = rinex.observations(EPOCHS), rinex.navigation()
SEEN = [sight.number for sight in EPOCHS[0][1]]
FIRST_S = logs.WEEK * 604800 + EPOCHS[0][0]
UNIX_AHEAD_S = 315964800 - 18


@pytest.fixture
def ranges(replay):
    def call(observations=CLEAN, *words, nav=NAV):
        observations = observations if isinstance(observations, bytes) else observations.encode()
        rows, said = replay("--gnss", observations, "--nav", nav.encode(), *words)
        return rows, [line for line in said.splitlines() if "ionosphere terms" not in line]

    return call


def used(tmp_path):
    with (tmp_path / "out/satellites.csv").open() as file:
        return {row["satellite"] for row in csv.DictReader(file) if row["status"] == "selected"}


def summary(tmp_path):
    return json.loads((tmp_path / "out/summary.json").read_text())


def zipped(*names, data=CLEAN):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("day/rover.obs")
        entry.size = len(CLEAN)
        archive.addfile(entry, io.BytesIO(CLEAN.encode()))
    return buffer.getvalue()


def unix_compressed():
    """Literal codes alone. Each adds an entry to the table, so they widen, at the end of a group of eight."""
    text, width = "", 9
    for count, byte in enumerate(CLEAN.encode()):
        width += 256 + count >= 1 << width
        text += format(byte, f"0{width}b")[::-1]
    return b"\x1f\x9d\x90" + int(text[::-1], 2).to_bytes((len(text) + 7) // 8, "little")


SAME = {
    "joined": rinex.observations(EPOCHS[:2]) + rinex.observations(EPOCHS[2:]),
    "2.12": rinex.old_observations(EPOCHS),
    "joined versions": rinex.old_observations(EPOCHS[:3]) + rinex.observations(EPOCHS[3:]),
    "3 called 2": CLEAN.replace("3.04", "2.11", 1),
    "2 called 3": rinex.old_observations(EPOCHS).replace("2.12", "3.02", 1),
    "copied from a page": CLEAN.replace(" ", "\N{NO-BREAK SPACE}"),
    "counts too few types": CLEAN.replace("G    4", "G    2"),
    "counts too many types": CLEAN.replace("G    4", "G    5"),
    "no end of header": re.sub(".*END OF HEADER\n", "", CLEAN),
    "no end of header in 2": re.sub(".*END OF HEADER\n", "", rinex.old_observations(EPOCHS)),
    "joined with no line end": rinex.observations(EPOCHS[:3]).rstrip() + rinex.old_observations(EPOCHS[3:]),
    "joined after Ctrl-Z": rinex.observations(EPOCHS[:3]) + "\x1a" + rinex.old_observations(EPOCHS[3:]),
    "zip": zipped("rover.obs", "__MACOSX/._rover.obs"),
    "tar.gz": tarred(),
    "compress": unix_compressed(),
    "bzip2": bz2.compress(CLEAN.encode()),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("name", SAME)
def test_other_forms_give_the_clean_rows_without_a_word(ranges, name):
    clean = ranges()
    assert off_m(clean[0][-1]) < 3
    assert ranges(SAME[name]) == clean == (clean[0], [])


def test_an_archive_of_several_files_names_the_command(ranges):
    assert "unpack it with unzip" in ranges(zipped("a.obs", "b.obs"))[1][0]
    assert "holds another archive" in ranges(zipped("a.obs.gz", data=SAME["gzip twice"]))[1][0]
    assert "unpack it with unrar" in ranges(b"Rar!\x1a\x07\x01\x00 and so on")[1][0]


def test_navigation_that_is_joined_mislabelled_or_has_a_bad_record(ranges):
    clean = ranges()
    assert (
        ranges(nav=rinex.header(3.04, "N: GNSS NAV DATA    M") + NAV)
        == ranges(nav=NAV.replace("3.04", "2.11", 1))
        == clean
    )
    assert ranges(nav=re.sub(".*END OF HEADER\n", "", NAV)) == clean
    cut = "".join(rinex.ephemeris(31).splitlines(keepends=True)[:3])
    rows, said = ranges(nav=rinex.header(3.04, "N: GNSS NAV DATA    M") + cut + NAV.split("HEADER\n")[1])
    assert rows == clean[0]
    assert len(said) == 1
    assert said[0].endswith("left out: 1")


LINES = CLEAN.splitlines(keepends=True)
THIRD = 3 + 2 * (len(SEEN) + 1)  # The third epoch's line.


@pytest.mark.parametrize(
    ("lines", "lost"),
    [
        ([], 1),
        ([LINES[THIRD + 2][:19] + "*" * 14 + LINES[THIRD + 2][33:]], 0),
        ([LINES[THIRD + 2][:3] + "*" * 14 + LINES[THIRD + 2][17:]], 1),
        (["I" + LINES[THIRD + 2][1:]], 1),
    ],
    ids=["one line short", "stars for a phase", "stars for a range", "an undeclared system"],
)
def test_one_bad_line_costs_only_itself(ranges, lines, lost):
    rows, said = ranges("".join(LINES[: THIRD + 2] + lines + LINES[THIRD + 3 :]))
    assert [int(row["gnss_seen"]) for row in rows] == [len(SEEN) - lost * (n == 2) for n in range(6)]
    assert len(said) == 1
    assert re.search(r":\d+: .*left out: 1$", said[0])


@pytest.mark.parametrize("text", [CLEAN, rinex.old_observations(EPOCHS)], ids=["3", "2"])
def test_a_hole_of_zero_bytes_costs_only_the_epochs_that_it_touches(ranges, text):
    lines, epoch = text.splitlines(keepends=True), len(SEEN) + 1
    rows, said = ranges("".join([*lines[: THIRD + 2], "\0" * 2_000_000, *lines[THIRD + epoch + 2 :]]))
    assert [float(row["time_s"]) - FIRST_S for row in rows] == [0, 1, 4, 5]
    assert len(said) == 1
    assert "power cut" in said[0]


@pytest.mark.parametrize("text", [CLEAN, rinex.old_observations(EPOCHS)], ids=["3", "2"])
@pytest.mark.parametrize("stray", [f"{'antenna swapped':60}COMMENT", "receiver: buffer overrun"])
@pytest.mark.parametrize("place", [THIRD, THIRD + 2])
def test_an_undeclared_line_costs_no_satellite(ranges, text, stray, place):
    lines = text.splitlines(keepends=True)
    rows, said = ranges("".join([*lines[:place], stray + "\n", *lines[place:]]))
    assert rows == ranges()[0]
    assert len(said) == 1
    assert re.search(f":{place + 1}: .*left out: 1$", said[0])


def test_in_version_2_a_lost_line_costs_its_epoch_and_no_other(ranges):
    """Its flags would make each of these satellites' lines an event of 318 lines."""
    text = re.sub(r"(?m)^(.{10}\..{15}\.\d)\d\d  ", r"\g<1>2318", rinex.old_observations(EPOCHS))
    lines = text.splitlines(keepends=True)
    for lost in (THIRD, THIRD + 2):
        rows, said = ranges("".join(lines[:lost] + lines[lost + 1 :]))
        assert [float(row["time_s"]) - FIRST_S for row in rows] == [0, 1, 3, 4, 5]
        assert sum(line.endswith("left out: 1") for line in said) == 1


def test_a_header_without_its_end_costs_no_epoch_whose_list_reaches_the_labels(ranges):
    text = rinex.old_observations([(second, [*sights, *sights[:3]]) for second, sights in EPOCHS])
    assert ranges(re.sub(".*END OF HEADER\n", "", text))[0] == ranges()[0]


def test_a_bad_value_in_a_header_costs_only_its_line(ranges):
    def spoil(text, line, label):
        return re.sub("(?m)^(?=.*END OF HEADER)", f"{line:60}{label}\n", text)

    rows, said = ranges(spoil(CLEAN, "******", "LEAP SECONDS"), nav=spoil(NAV, "GPSA " + "*" * 48, "IONOSPHERIC CORR"))
    assert rows == ranges()[0]
    assert [line.endswith("left out: 1") for line in said] == [True, True]
    assert ranges(spoil(CLEAN, "1234\0\0", "REC # / TYPE / VERS"))[0] == rows


@pytest.mark.parametrize("both", [CLEAN + NAV, NAV + CLEAN])
def test_observations_and_navigation_may_be_joined(ranges, both):
    rows, said = ranges(both, nav=both)
    assert rows == ranges()[0]
    assert ["is passed over" in line for line in said] == [True, True]


def test_an_event_that_counts_too_many_lines_costs_no_epoch(ranges):
    rows, said = ranges("".join([*LINES[:THIRD], f">{'4  3':>34}\n{'moved':60}COMMENT\n", *LINES[THIRD:]]))
    assert (rows, len(said)) == (ranges()[0], 1)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([LINES[THIRD + 1]], "twice; such values that were left out: 1"),
        ([LINES[THIRD + 2][:-1] + f"{1:14.3f}\n"], "more values than the header has types"),
        ([f"{LINES[THIRD + 2][:3]}{-2e7:14.3f}\n"], "pseudoranges that cannot be right were ignored: 1"),
    ],
)
def test_no_value_is_dropped_without_a_word(ranges, lines, words):
    said = ranges("".join(LINES[: THIRD + 2] + lines + LINES[THIRD + 3 :]))[1]
    assert len(said) == 1
    assert words in said[0]


def test_a_bad_epoch_costs_itself_and_a_file_that_is_mostly_bad_is_an_error(ranges):
    rows, said = ranges("".join([*LINES[:THIRD], "> 2024 13 45 ?\n", *LINES[THIRD + 1 :]]))
    assert (len(rows), len(said)) == (5, 1)
    rows, said = ranges(re.sub(r"(?m)^(G\d\d).{14}", r"\1" + "*" * 14, CLEAN))
    assert rows is None
    assert "most records are bad" in said[0]


def test_galileo_in_rinex_2_and_qzss_on_l1cb_are_used(ranges, tmp_path):
    old = rinex.header(2.12, "E: GALILEO NAV DATA") + "".join(rinex.ephemeris(n, old=True) for n in SEEN)
    ranges(rinex.observations(EPOCHS, lambda number: "E" if number in SEEN[:2] else "G"), "--nav", old.encode())
    assert {f"E{number:02}" for number in SEEN[:2]} <= used(tmp_path)
    nav = rinex.navigation(*(rinex.ephemeris(n, "J", health) for n, health in zip(SEEN, (16, 1, 17), strict=False)))
    ranges(rinex.observations(EPOCHS, lambda number: "J" if number in SEEN[:3] else "G", band="1E"), nav=nav)
    assert {name for name in used(tmp_path) if name[0] == "J"} == {f"J{number:02}" for number in SEEN[:2]}


def test_beidou_on_b2a_alone_gets_a_warning(ranges):
    observations = rinex.observations(EPOCHS, lambda number: "C" if number == SEEN[0] else "G", band="5P")
    assert (
        "BeiDou's band 5 is skipped" in ranges(observations, nav=rinex.navigation(rinex.ephemeris(SEEN[0], "C")))[1][0]
    )


@pytest.mark.parametrize("sent_s", [30, 600])
def test_a_newer_record_that_is_unhealthy_counts_once_it_is_broadcast(ranges, tmp_path, sent_s):
    ranges(nav=rinex.navigation(rinex.ephemeris(SEEN[0], health=63, ahead_s=7184, sent_s=sent_s)))
    assert (f"G{SEEN[0]:02}" in used(tmp_path)) == (sent_s > 60)


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        ({"strength": 7}, "classes from 1 to 9"),
        ({"early_s": 18}, "time scale"),
        ({"early_s": 14}, "BeiDou's time"),
        ({"doppler_sign": -1}, "Doppler has the wrong sign"),
    ],
)
def test_wrong_units_signs_and_time_scales_are_mended_and_named(ranges, odd, words):
    clean = ranges()[0][-1]
    rows, said = ranges(rinex.observations(EPOCHS, **odd))
    assert words in said[0]
    assert rows[-1]["time_s"] == clean["time_s"]
    assert off_m(rows[-1]) == pytest.approx(off_m(clean), abs=0.2)
    assert float(rows[-1]["hpl_m"]) == pytest.approx(float(clean["hpl_m"]), rel=0.2)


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


ROS = "image_width: 96\nimage_height: 64\ncamera_matrix: [80, 0, 48, 0, 80, 32, 0, 0, 1]\n"


@pytest.mark.parametrize(
    ("names", "files"),
    [
        (["32.59", "32.7", "32.8"], {"c.yaml": ROS + "distortion_model: none", "times.txt": "1\n2\n3\n"}),
        (["f9", "f10", "f11"], {"c.yaml": ROS + "distortion_model: none", "times.txt": "1\n2\n3\n"}),
        (
            ["1.0", "2.0", "3.0"],
            {"c.yaml": f"{ROS}distortion_model: rational_polynomial\ndistortion_coefficients: {[0.01] + [0] * 13}"},
        ),
        (
            ["0", "1", "2"],
            {"camera.txt": "KannalaBrandt 80 80 48 32 0.3 0.1 0 0\n96 64\n", "times.txt": "0 1\n1 2\n2 3\n"},
        ),
        (
            [f"{n}0000000000" for n in (1, 2, 3)],
            {
                "camera.txt": "Pinhole 80 80 48 32 0\n96 64\n",
                "times.txt": "".join(f"{n}0000000000 {n}\n" for n in (1, 2, 3)),
            },
        ),
    ],
    ids=["fractions", "unequal lengths", "14 coefficients", "KannalaBrandt", "stamps"],
)
def test_names_of_frames_and_lenses(replay, tmp_path, names, files):
    """The last frame is black, which shows the order."""
    (tmp_path / "cam/images").mkdir(parents=True)
    noise = np.random.default_rng(1).integers(20, 230, (64, 96), dtype=np.uint8)
    for name in names:
        Image.fromarray(noise * (name != names[-1])).save(tmp_path / f"cam/images/{name}.png")
    for name, text in files.items():
        (tmp_path / "cam" / name).write_text(text)
    rows, said = replay("--camera", tmp_path / "cam", "--start", "48,11,500,0")
    assert said == ""
    assert [(row["time_s"], row["vision_status"]) for row in rows] == [
        ("1.000", "no_keyframe"),
        ("2.000", "used"),
        ("3.000", "blank"),
    ]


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


def test_trusted_obs_has_the_selected_signals_unchanged(ranges, tmp_path):
    spoilt = [
        (
            second,
            [
                logs.Sight(own.number, own.range_m + 300 * (own.number == SEEN[0]), own.phase_m, own.rate_mps)
                for own in sights
            ],
        )
        for second, sights in EPOCHS
    ]
    rows = ranges(rinex.observations(spoilt))[0]
    body = (tmp_path / "out/trusted.obs").read_text().split("END OF HEADER\n")[1].splitlines()
    assert [line for line in body if line[0] == "G"] == [
        line.rstrip() for line in LINES[3:] if line[0] == "G" and int(line[1:3]) != SEEN[0]
    ]
    assert [row["time_s"] for row in ranges((tmp_path / "out/trusted.obs").read_bytes())[0]] == [
        row["time_s"] for row in rows
    ]


@needs_data
def test_every_reported_file_is_read(tmp_path):
    for command in sorted(DATA.glob("ordinary-files/*/cmd")):
        run(ILA, *command.read_text().split()[:-1], tmp_path / "out", cwd=command.parent)
        assert summary(tmp_path)["positions"] == summary(tmp_path)["epochs"], command
        assert summary(tmp_path).get("over_bound", 0) == 0, command
