"""The receiver of made_up_logs.py, in RINEX."""

import datetime
import math

import made_up_logs as logs


def calendar(second):
    return datetime.datetime(1980, 1, 6) + datetime.timedelta(weeks=logs.WEEK, seconds=second)


def header(version, kind, *lines):
    lines = [(f"{version:9.2f}{'':11}{kind}", "RINEX VERSION / TYPE"), *lines, ("", "END OF HEADER")]
    return "".join(f"{text:60}{label}\n" for text, label in lines)


def values(sight, doppler_sign=1, strength=45):
    rate_hz = -doppler_sign * sight.rate_mps / logs.WAVELENGTH_M
    return "".join(
        f"{value:14.3f}  " for value in (sight.range_m, sight.phase_m / logs.WAVELENGTH_M, rate_hz, strength)
    )


def observations(epochs, system=lambda number: "G", early_s=0, band="1C", **odd):
    types = " ".join(kind + band for kind in "CLDS")
    systems = {system(number) for number in range(1, 31)}
    declared = [
        (f"{own}    4 {types if own != 'G' else 'C1C L1C D1C S1C'}", "SYS / # / OBS TYPES") for own in sorted(systems)
    ]
    text = header(3.04, "OBSERVATION DATA    M", *declared)
    for second, sights in epochs:
        text += f"> {calendar(second - early_s):%Y %m %d %H %M %S}.0000000  0{len(sights):3}\n"
        text += "".join(f"{system(sight.number)}{sight.number:02}{values(sight, **odd)}\n" for sight in sights)
    return text


def old_observations(epochs):
    text = header(2.12, "OBSERVATION DATA    G", ("     4    CA    LA    DA    SA", "# / TYPES OF OBSERV"))
    for second, sights in epochs:
        text += f" {calendar(second):%y %m %d %H %M %S}.0000000  0{len(sights):3}"
        text += "".join(f"G{sight.number:02}" for sight in sights) + "\n"
        text += "".join(values(sight) + "\n" for sight in sights)
    return text


def ephemeris(number, system="G", health=0, ahead_s=0, sent_s=-3600, old=False, accuracy_m=2):
    """One that is ahead of the receiver's is for its health alone: its orbit is not moved on."""
    anomaly, node, inclination = (math.pi * value for value in logs.elements(number))
    fields = [0, 0, 0, 1, 0, 0, anomaly, 0, 0, 0, logs.SQRT_A, logs.TOE_S + ahead_s, 0, node, 0, inclination, 0, 0, 0]
    fields += [0, 1, logs.WEEK, 0, accuracy_m, health, 0, 0, logs.TOE_S + sent_s]
    time = calendar(logs.TOE_S + ahead_s)
    text = f"{number:2} {time:%y %m %d %H %M}  0.0" if old else f"{system}{number:02} {time:%Y %m %d %H %M %S}"
    indent = "\n" + " " * (3 if old else 4)
    return text + "".join((indent if n % 4 == 3 else "") + f"{value:19.12E}" for n, value in enumerate(fields)) + "\n"


def navigation(*more):
    return header(3.04, "N: GNSS NAV DATA    M") + "".join(map(ephemeris, range(1, 31))) + "".join(more)


EPOCHS = list(logs.epochs(6))
CLEAN, NAV = observations(EPOCHS), navigation()
SEEN = [sight.number for sight in EPOCHS[0][1]]
FIRST_S = logs.WEEK * 604800 + EPOCHS[0][0]
UNIX_AHEAD_S = 315964800 - 18
