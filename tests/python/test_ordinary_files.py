"""RINEX of the kinds that people report, and the reported files themselves."""

import bz2
import csv
import gzip
import io
import lzma
import re
import tarfile
import zipfile

import made_up_logs as logs
import made_up_rinex as rinex
import pytest
from conftest import DATA, ILA, needs_data, off_m, run, summary
from made_up_rinex import CLEAN, EPOCHS, FIRST_S, NAV, SEEN


def used(tmp_path):
    with (tmp_path / "out/satellites.csv").open() as file:
        return {row["satellite"] for row in csv.DictReader(file) if row["status"] == "selected"}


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
