"""One passage, timed by the clocks that loggers use."""

from datetime import UTC, datetime

import numpy as np
import pytest

from drivers.files.captures import read_capture
from dsp.errors import InputError

HZ = np.linspace(1e9, 2e9, 11)
MIDNIGHT_MS = 1_767_312_000_000


def read(folder, text):
    (folder / "a.csv").write_text(text)
    return read_capture(folder / "a.csv")


def dated(form):
    return lambda ms: datetime.fromtimestamp(ms / 1e3, UTC).strftime(form)


def passage(heading, stamp):
    """It runs through midnight, at 2 ms a point."""
    stamps = [stamp(MIDNIGHT_MS - 50 + 2 * point) for point in range(55)]
    rows = (f"{stamp},{hz},0.1,0.2\n" for stamp, hz in zip(stamps, np.tile(HZ, 5), strict=True))
    return f"{heading},freq,s21_re,s21_im\n" + "".join(rows)


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("timestamp", dated("%Y-%m-%dT%H:%M:%S.%f+01:00")),
        ("Date/Time", dated("%m/%d/%Y %I:%M:%S.%f %p")),
        ("Time (UTC)", dated('"%d.%m.%Y %H:%M:%S,%f"')),
        ("Time", dated("%M:%S.%f")),
        ("timestamp", dated("%Y%m%d%H%M%S.%f")),
        ("time_s", dated("%Y%m%dT%H%M%S.%fZ")),
        ("time", lambda ms: dated("%Y%m%d%H%M%S%f")(ms)[:-3]),
        ("time_ms", lambda ms: ms - MIDNIGHT_MS + 1_767_312_000),  # 20 days since a boot
        ("timestamp", lambda ms: ms / 1e3),
        ("timestamp", int),
        ("time_s", int),
        ("time", lambda ms: ms * 10**3),
        ("time", lambda ms: ms * 10**6),
        ("time_ns", lambda ms: ms * 10**6),
    ],
)
def test_a_passage_is_timed_rightly_by_any_clock(tmp_path, heading, stamp):
    time_s = read(tmp_path, passage(heading, stamp)).time_s
    assert time_s - time_s[0] == pytest.approx(0.002 * np.arange(55), abs=2e-6)


@pytest.mark.parametrize(
    "stamp",
    [lambda ms: ms % 10**6 + 10**6 * (ms >= MIDNIGHT_MS), lambda ms: ms / 864e5],
    ids=["ms since a boot", "days"],
)
def test_times_in_a_unit_that_cannot_be_told_are_refused(tmp_path, stamp):
    with pytest.raises(InputError, match="give its true unit"):
        read(tmp_path, passage("time", stamp))


@pytest.mark.parametrize(
    ("heading", "stamp", "cause"),
    [
        ("time_ms", lambda ms: ms / 1e3, "Unix times in s"),
        ("time_us", int, "Unix times in ms"),
        ("time_s", lambda ms: ms - MIDNIGHT_MS, "no passage can have"),
        ("time_us", lambda ms: (ms - MIDNIGHT_MS) / 1e3, "no passage can have"),
        ("time", lambda ms: dated("%H%M%S.%f")(ms - 60_000), "as a clock does"),
        ("time", dated("%y%m%d%H%M%S.%f"), "as a clock does"),
    ],
)
def test_times_that_belie_their_heading_are_refused(tmp_path, heading, stamp, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, passage(heading, stamp))
