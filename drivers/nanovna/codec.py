"""The NanoVNA text shell, as bytes: an echo, lines that end in CR LF, then a prompt.

Nothing carries a checksum, so the parsers hold a reply to every rule of its layout, and raise
ValueError at the first that is broken.
"""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.plan import SweepPlan

PROMPT = b"ch> "
HEADER = struct.Struct("<HH")  # of the binary form: mask, points
_POINT = np.dtype([("hz", "<u4"), ("s11", "<c8")])
_USUAL_MAX_POINTS = 101
LISTED_POINTS = 101  # of a sweep set with `sweep`, whatever is asked for
_DECIMALS = 9
_MAX_GRID_ERROR_HZ = 500  # some firmware works out its frequencies in floats, or to 100 Hz
_NUMBER = re.compile(r"-?\d{1,10}(\.\d+)?(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_DISLORD_BOARDS = ("NanoVNA", "NanoVNA-H", "NanoVNA-H 4", "NanoVNA-H4")
_MAX_MAGNITUDE = 1e3  # sound units have been seen to give 10


class Mask(IntFlag):
    FREQUENCY = 0x01
    S11 = 0x02
    S21 = 0x04
    RAW = 0x38  # no calibration, electrical delay or S21 offset
    BINARY = 0x80


class PointLimitError(ValueError):
    def __init__(self, most_points: int) -> None:
        super().__init__(f"the firmware takes only {most_points} points")
        self.most_points = most_points


class MaskError(ValueError):
    """The firmware's `scan` prints no rows."""


@dataclass(frozen=True)
class Shell:
    """What a firmware can do. Its version text varies too much to be relied on."""

    model: str
    commands: frozenset[str]
    has_masks: bool
    most_points: int

    @property
    def is_dislord(self) -> bool:
        """Only that firmware has the mask bits for raw and for binary data.

        Look-alikes such as the NanoVNA-F have `scan_bin` too, but not those bits.
        """
        return "scan_bin" in self.commands and self.model in _DISLORD_BOARDS

    @property
    def can_sweep(self) -> bool:
        return "scan" in self.commands or {"sweep", "frequencies", "data"} <= self.commands

    @classmethod
    def described_by(cls, info: Sequence[str], help_lines: Sequence[str]) -> "Shell":
        text = "\n".join(info)
        board = re.search(r"(?:Board|Model): *(.+)", text) or re.search(r"(NanoVNA-F\w*)", text)
        limit = re.search(r"\bp:(\d{2,4})\b", text)
        return cls(
            model=board[1].strip() if board else "NanoVNA",
            commands=frozenset(word for line in help_lines for word in _commands_in(line)),
            has_masks=text.strip() != "info?",  # the two came with the same release
            most_points=max(int(limit[1]), 11) if limit else _USUAL_MAX_POINTS,
        )


def _commands_in(help_line: str) -> list[str]:
    """A NanoVNA-F gives each command a line: its name, a colon, and how to use it."""
    own_line = re.match(r"([a-z_0-9]+):", help_line)
    return [own_line[1]] if own_line else help_line.split()


def segments(plan: SweepPlan, most_points: int) -> list[SweepPlan]:
    """Nearly equal parts, so that none has a single point, on which the firmware divides by 0."""
    parts = np.array_split(np.arange(plan.points), -(-plan.points // most_points))
    return [
        SweepPlan(plan.start_hz + plan.step_hz * int(part[0]), plan.step_hz, part.size)
        for part in parts
    ]


def listed_segment(segment: SweepPlan, plan: SweepPlan) -> SweepPlan:
    """A sweep of LISTED_POINTS that covers the segment, and stays inside the plan if it can."""
    latest_hz = plan.stop_hz - (LISTED_POINTS - 1) * plan.step_hz
    start_hz = max(plan.start_hz, min(segment.start_hz, latest_hz))
    return SweepPlan(start_hz, plan.step_hz, LISTED_POINTS)


def scan(segment: SweepPlan, mask: Mask | None = None) -> str:
    command = f"scan {segment.start_hz} {segment.stop_hz} {segment.points}"
    return command if mask is None else f"{command} {mask.value}"


def lines(reply: bytes) -> list[str]:
    return reply.removesuffix(PROMPT).decode("ascii", "replace").removesuffix("\r\n").split("\r\n")


def require_accepted(reply: Sequence[str]) -> None:
    if limit := re.fullmatch(r"sweep points exceeds range (\d{2,4})", reply[0].strip()):
        raise PointLimitError(max(int(limit[1]), 11))
    if re.fullmatch(r"[a-z][ -~]*", reply[0]):
        raise ValueError(f"the firmware answers {reply[0][:80]!r}")


def parse_rows(reply: Sequence[str], segment: SweepPlan) -> Complexes:
    """The text form of a scan for frequency and S11."""
    if reply == [""] or reply[0].startswith("usage"):
        raise MaskError("the sweep has no rows")
    require_accepted(reply)
    table = _table(reply, 3)
    return _checked(table[:, 0], table[:, 1] + 1j * table[:, 2], segment)


def parse_listings(
    frequencies: Sequence[str], data: Sequence[str], segment: SweepPlan
) -> Complexes:
    """`frequencies` and `data 0`, which list a full 101 rows even after a shorter scan."""
    if not {len(frequencies), len(data)} <= {segment.points, _USUAL_MAX_POINTS}:
        raise ValueError("rows of the sweep are missing")
    hz, parts = _table(frequencies[: segment.points], 1), _table(data[: segment.points], 2)
    return _checked(hz[:, 0], parts[:, 0] + 1j * parts[:, 1], segment)


def announces(header: bytes, segment: SweepPlan) -> bool:
    mask, points = HEADER.unpack(header)
    wanted = Mask.BINARY | Mask.FREQUENCY | Mask.S11
    return bool(mask & (wanted | Mask.S21) == wanted and points == segment.points)


def binary_size(segment: SweepPlan) -> int:
    """From the header to the end of the prompt, whose bytes can also occur in the data."""
    return segment.points * _POINT.itemsize + len(PROMPT)


def parse_binary(reply: bytes, segment: SweepPlan) -> Complexes:
    if len(reply) != binary_size(segment) or not reply.endswith(PROMPT):
        raise ValueError("the sweep does not end in a prompt")
    points = np.frombuffer(reply, _POINT, segment.points)
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return _checked(points["hz"].astype(float), points["s11"].astype(complex), segment)


def parse_bandwidth_hz(reply: Sequence[str]) -> int | None:
    """None from firmware that is set in hertz. DiSlord's is set by a count, and shows both."""
    found = re.search(r"\((\d{1,6})Hz\)", " ".join(reply))
    return int(found[1]) if found else None


def _table(reply: Sequence[str], fields: int) -> Reals:
    rows = [line.replace(",", ".").split() for line in reply]  # the panel's choice of separator
    if any(len(row) != fields for row in rows):
        raise ValueError("a row of the sweep has the wrong number of fields")
    words = [word for row in rows for word in row]
    if not all(map(_NUMBER.fullmatch, words)):
        raise ValueError("a value of the sweep is not a finite number")
    # Look-alike shells may print otherwise, but among nine-decimal values any other is damaged.
    values = [word for row in rows for word in row[-2:]] if fields > 1 else []
    whole = sum(len(word.partition(".")[2]) == _DECIMALS for word in values)
    if 0.9 * len(values) < whole < len(values):
        raise ValueError("a value of the sweep has lost digits")
    return np.array(words, float).reshape(-1, fields)


def _checked(frequency_hz: Reals, s11: Complexes, segment: SweepPlan) -> Complexes:
    max_error_hz = min(_MAX_GRID_ERROR_HZ, segment.step_hz / 100)
    if s11.size != segment.points or abs(frequency_hz - segment.frequency_hz).max() > max_error_hz:
        raise ValueError("the sweep does not have the frequencies that were asked for")
    if not (np.abs(s11) < _MAX_MAGNITUDE).all():
        raise ValueError("a value of the sweep is not a finite number, or is impossibly large")
    return s11
