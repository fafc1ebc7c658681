"""Replies of IEEE 488.2 oscilloscopes. The parsers raise ValueError for what cannot be right."""

import math
import re
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Reals

MAX_BLOCK_BYTES = 1 << 24


@dataclass(frozen=True)
class Preamble:
    """How the codes of a record stand for time and volts."""

    points: int
    x_increment_s: float  # 0 if the scope printed too few digits
    x_origin_s: float
    x_reference: float
    y_increment_v: float
    y_origin: float  # volts or counts, by dialect
    y_reference: float

    @classmethod
    def parse(cls, line: str, byte_format: int = 0) -> "Preamble":
        """`byte_format` is the dialect's number for BYTE."""
        numbers = [float(word) for word in line.split(",")]
        if len(numbers) != 10 or not all(abs(number) < 1e12 for number in numbers):
            raise ValueError("the preamble is not ten numbers")
        data_format, _, points, _, *scales = numbers
        preamble = cls(int(points), *scales)
        if data_format != byte_format or points < 2 or preamble.x_increment_s < 0:
            raise ValueError("the preamble describes no record of bytes")
        if preamble.y_increment_v <= 0:
            raise ValueError("the preamble has no vertical scale")
        return preamble

    def time_s(self, indices: range) -> Reals:
        from_reference = np.arange(indices.start, indices.stop) - self.x_reference
        return from_reference * self.x_increment_s + self.x_origin_s

    @property
    def span_s(self) -> tuple[float, float]:
        first_s = self.x_origin_s - self.x_reference * self.x_increment_s
        return first_s, first_s + (self.points - 1) * self.x_increment_s

    def indices(self, first_s: float, duration_s: float, spare: int) -> range:
        """The points for these times, and `spare` more on either side, moved inside the record.

        Their number must not follow the origin, which wobbles: a calibration needs it constant.
        """
        count = min(math.ceil(duration_s / self.x_increment_s) + 2 * spare, self.points)
        first = round((first_s - self.span_s[0]) / self.x_increment_s) - spare
        first = min(max(first, 0), self.points - count)
        return range(first, first + count)


def parse_interval_s(line: str) -> float:
    if not 1e-15 < (interval_s := float(line)) < 1e3:
        raise ValueError("the scope gives no sample interval")
    return interval_s


def parse_identity(line: str) -> tuple[str, str, str]:
    """Maker, model and serial."""
    fields = [field.strip() for field in line.split(",")]
    if len(fields) < 4 or not line.isprintable() or not re.search("[A-Za-z]{2}", fields[0]):
        raise ValueError("this is no reply to *IDN?")
    return fields[0], fields[1], fields[2]


def reports_error(line: str) -> bool:
    return not re.match(r'[+-]?0+\b|"?no error', line, re.IGNORECASE)


def length_digits(start: bytes) -> int:
    """From the first two bytes of a definite-length block."""
    if not re.fullmatch(rb"#[1-9]", start):
        raise ValueError("a block has a damaged header")
    return int(start[1:])


def block_length(digits: bytes) -> int:
    if not digits.isdigit() or int(digits) > MAX_BLOCK_BYTES:
        raise ValueError("a block's length is damaged, or past 16 million points")
    return int(digits)
