"""A receiver's own fixes: a drive north at 10 m/s across midnight, in each format."""

import datetime
import functools
import operator
import struct

import ila
import made_up_logs as logs
import pytest
from conftest import off_m

COUNT = 20
FIRST_UTC = datetime.datetime(2024, 3, 2, 23, 59, 50)  # The GPS week ends too.
FIRST_S = (logs.WEEK + 1) * 604800 + 8


def fixes():
    return [(FIRST_S + n, FIRST_UTC + datetime.timedelta(seconds=n), 48 + 9e-5 * n) for n in range(COUNT)]


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def nmea(kinds=("RMC", "GGA", "GST"), quality=lambda second: 1):
    parts = []
    for second, utc, latitude in fixes():
        place = f"{4800 + 60 * (latitude - 48):.5f},N,01100.00000,E"
        bodies = {
            "RMC": f"A,{place},,,{utc:%d%m%y},,",
            "GGA": f"{place},{quality(second)},12,0.8,452.0,M,48.0,M,,",
            "GNS": f"{place},AN,12,0.8,452.0,48.0,,",
            "GST": "9,2,1,0,1.5,1.2,3.0",
        }
        parts += [sentence(f"GN{kind},{utc:%H%M%S}.00,{bodies[kind]}") for kind in kinds]
    return b"".join(parts)


def pvt(spoofed=lambda _: False):
    frames = []
    for second, utc, latitude in fixes():
        date = struct.pack("<IH6B", second % 604800 * 1000, *utc.timetuple()[:6], 7)
        place = struct.pack("<8x4B4i2I", 3, 1, 0, 12, 11 * 10**7, round(latitude * 1e7), 500_000, 452_000, 2121, 3000)
        detector = 2 if spoofed(second - FIRST_S) else 1
        frames.append(logs.ubx_frame(b"\x01\x03", struct.pack("<7xB8x", detector << 3)))
        frames.append(logs.ubx_frame(b"\x01\x07", (date + place).ljust(92, b"\0")))
    return b"".join(frames)


def table():
    rows = "".join(f"{second},{latitude:.7f},11,500,1.5\n" for second, _, latitude in fixes())
    return ("time_s,lat_deg,lon_deg,height_m,sigma_m\n" + rows).encode()


def pos():
    rows = "".join(f"{s // 604800} {s % 604800} {latitude:.7f} 11 500 5 12 1.5 1.2 3.0\n" for s, _, latitude in fixes())
    return ("%  GPST  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)\n" + rows).encode()


def track(rows):
    return [float(row[column]) for row in rows for column in ("time_s", "height_m", "hpl_m")]


FORMS = {
    "nmea": nmea,
    "another order": lambda: nmea(("GST", "GNS", "RMC")),
    "among binary": lambda: nmea().replace(b"\r\n", b"\r\n" + logs.ubx_frame(b"\x0a\x09", bytes(60))),
    "utf-16": lambda: nmea().decode().encode("utf-16"),
    "pvt": pvt,
    "pos": pos,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_tables_rows(replay, form):
    wanted = replay("--gnss", table())[0]
    rows = replay("--gnss", FORMS[form]())[0]
    assert track(rows) == pytest.approx(track(wanted), abs=0.02)
    assert off_m(rows[-1], (fixes()[-1][2], 11, 500)) < 0.5
    assert 7 < float(rows[-1]["hpl_m"]) < 11


def test_a_file_a_pipe_and_forwarded_bytes_agree_and_a_fix_is_answered_at_once(replay, address):
    log = nmea()
    rows, said = replay("--gnss", log)
    assert "the receiver's own fixes are used" in said
    assert replay("--gnss", "-", piped=log)[0] == rows
    with ila.Client(address=address) as client:
        replies = [reply for at in range(0, len(log), 37) for reply in client.forward(log[at : at + 37])]
    assert [reply.hpl_m for reply in replies] == pytest.approx([float(row["hpl_m"]) for row in rows], abs=2e-3)


def test_a_killed_replica_loses_no_fix(start_server, tmp_path):
    log, socket = nmea(), f"unix:{tmp_path}/ila.sock"
    first = start_server(listen=socket)
    with ila.Client(address=socket, checkpoint_interval_s=0) as client:
        replies = client.forward(log[: len(log) // 2 + 90])
        first.kill()
        start_server(listen=socket)
        replies += client.forward(log[len(log) // 2 + 90 :], end=True)
    assert [reply.time_ns // 10**9 for reply in replies] == [second for second, _, _ in fixes()]


def test_sentences_without_a_date_an_accuracy_or_a_height(replay):
    rows, said = replay("--gnss", nmea(["GGA"]), "--date", "2024-03-02")
    assert [float(row["time_s"]) for row in rows] == [second for second, _, _ in fixes()]
    assert float(rows[-1]["hpl_m"]) > 20
    assert "give --date" not in said
    assert "has no date" in replay("--gnss", nmea(["GGA"]))[1]
    assert float(replay("--gnss", nmea(["RMC"]))[0][-1]["vpl_m"]) > 1000


def test_a_damaged_sentence_and_dead_reckoning_are_no_fixes(replay):
    log = nmea(quality=lambda second: 6 if second == FIRST_S + 4 else 1)
    rows, said = replay("--gnss", log.replace(b"000005.00,A,4800", b"000005.00,A,4900"))
    assert len(rows) == COUNT - 1
    assert "1 damaged or cut" in said
    assert max(float(row["lat_deg"]) for row in rows) < 48.01


def test_raw_observations_win_where_a_log_has_both(replay):
    plain = logs.ubx_ephemerides() + b"".join(logs.ubx_epoch(*epoch) for epoch in logs.epochs(8))
    two_fixes = b"".join(nmea().splitlines(keepends=True)[:6])
    assert replay("--gnss", two_fixes + plain + pvt() + nmea())[0] == replay("--gnss", plain)[0]


def test_the_receivers_spoofing_flag_distrusts_gnss(replay):
    rows, said = replay("--gnss", pvt(lambda second: 8 <= second < 10))
    assert [row["gnss"] for row in (rows[5], rows[9], rows[-1])] == ["", "distrusted", "trusted"]
    assert "the receiver says that it is spoofed" in said
