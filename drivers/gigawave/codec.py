"""The GigaWave's protocol, as bytes. It measures one instant at a time, as a distribution:
for each of several thresholds, the share of triggers on which the input lay above it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Integers, Reals

LOWEST_CODE, HIGHEST_CODE = 10000, 55000
MIN_DELAY_NS, HOLD_OFF_MARGIN_NS = 11, 25
HEADER_SIZES = (34, 35)  # by firmware
NO_TRIGGER, END = b"NO TRIG", b"SJLI"
_ENTRY = np.dtype([("code", ">u2"), ("share", "u1")])
_MAX_THRESHOLDS = 1000
_HALF = 255 / 2
_FINE_CODES = 100  # 4.6 mV: closer thresholds than this need no second look


@dataclass(frozen=True, eq=False)
class ChannelScales:
    serial: str
    offsets_mv: Reals  # (channels,)
    scales: Reals

    @classmethod
    def parse(cls, line: str, channels: int) -> "ChannelScales":
        numbers = np.array(line.split(), float)
        if numbers.size != 2 + 2 * channels or not np.isfinite(numbers).all():
            raise ValueError("wrong count of numbers")
        offsets_mv, scales = numbers[2:].reshape(2, channels)
        if not ((scales > 0.1) & (scales < 10) & (abs(offsets_mv) < 1e3)).all():
            raise ValueError("a number is out of range")
        return cls(f"{numbers[1]:.0f}", offsets_mv, scales)

    def volts(self, codes: Reals) -> Reals:
        """For the first few channels: (channels, samples) both ways."""
        used = slice(len(codes))
        ideal_v = 1.5 * (codes / 32768 - 1)
        return ideal_v * self.scales[used, None] - (self.offsets_mv[used, None] + 1) / 1000


@dataclass(frozen=True)
class ThresholdCrossing:
    """Where a channel's share passes one half, and the thresholds on either side of that."""

    code: float
    below: int
    above: int
    on_slope: int  # thresholds that were passed on some triggers and not on others

    @property
    def is_coarse(self) -> bool:
        return self.on_slope < 3 and self.above - self.below > _FINE_CODES

    @property
    def closer_bounds(self) -> tuple[int, int]:
        spare = (self.above - self.below) // 2
        return max(self.below - spare, LOWEST_CODE), min(self.above + spare, HIGHEST_CODE)


def trigger_level(volts: float) -> str:
    return f"L{round(32768 * (1 + (volts + 0.015) / 1.5))}"


def delay(delay_ns: float) -> str:
    return f"D{round(delay_ns * 1e4)}"


def acquire(bounds: Sequence[tuple[int, int]]) -> str:
    """All of the unit's channels, each between its own low and high code."""
    lows, highs = zip(*bounds, strict=True)
    return " ".join([f"R{2 ** len(bounds) - 1}", *map(str, lows + highs)])


def layouts(start: bytes, channels: int, header_sizes: Sequence[int]) -> list[tuple[int, int]]:
    """Each (size of the whole reply, size of its header) that fits its start, shortest first."""
    found = []
    for size in header_sizes:
        fields = start[:size].split()
        if len(fields) == 5 and fields[4].isdigit() and 2 <= int(fields[4]) <= _MAX_THRESHOLDS:
            found.append((size + int(fields[4]) * channels * _ENTRY.itemsize + len(END), size))
    return sorted(found)


def crossings(
    data: bytes, channels: int, used: int, triggers: int
) -> list[ThresholdCrossing | None]:
    """None for a channel that lies outside its thresholds. ValueError for damaged data."""
    entries = np.frombuffer(data, _ENTRY).reshape(-1, channels)[:, :used]
    codes, shares = (entries[field].T.astype(np.int64) for field in ("code", "share"))
    # There is no checksum, but thresholds rise, and so shares fall but for chance.
    by_chance = 4 * 255 / triggers**0.5
    rebound = shares - np.minimum.accumulate(shares, axis=1)
    if (np.diff(codes) < 0).any() or (rebound > by_chance).any():
        raise ValueError("a block's thresholds or shares are out of order")
    return [_crossing(*channel) for channel in zip(codes, shares, strict=True)]


def _crossing(codes: Integers, shares: Integers) -> ThresholdCrossing | None:
    shares = np.sort(shares)[::-1]  # so that chance leaves only one crossing
    past = int((shares > _HALF).sum())
    if past in (0, shares.size):
        return None
    below, above = codes[past - 1 : past + 1].tolist()
    part = float((shares[past - 1] - _HALF) / (shares[past - 1] - shares[past]))
    on_slope = int(((shares > 5) & (shares < 250)).sum())
    return ThresholdCrossing(below + part * (above - below), below, above, on_slope)
