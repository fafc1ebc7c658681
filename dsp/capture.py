"""What an instrument delivers. Every capture carries its own axis, in rising order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.errors import InputError


def _require_sound(axis: Reals, values: Reals | Complexes, axis_name: str) -> None:
    if axis.size == 0 or values.shape[-1] != axis.size:
        raise InputError(f"the capture has {values.shape[-1]} values for {axis.size} {axis_name}")
    if not (np.isfinite(axis).all() and np.isfinite(values).all()):
        raise InputError("the capture holds a value that is not a finite number")
    if (np.diff(axis) <= 0).any():
        raise InputError(f"the capture's {axis_name} do not rise from each point to the next")


@dataclass(frozen=True, eq=False)
class Sweep:
    """Reflection against frequency, referred to 50 ohm."""

    described: ClassVar[str] = "a frequency sweep"
    frequency_hz: Reals  # (points,)
    s11: Complexes  # (points,)

    def __post_init__(self) -> None:
        _require_sound(self.frequency_hz, self.s11, "frequencies")


@dataclass(frozen=True, eq=False)
class Waveform:
    """One pulse's response against time, on one channel or several."""

    described: ClassVar[str] = "a pulse waveform"
    time_s: Reals  # (samples,)
    volts: Reals  # (channels, samples)

    def __post_init__(self) -> None:
        _require_sound(self.time_s, self.volts, "times")


@dataclass(frozen=True, eq=False)
class Scan:
    """A probe's I + jQ against position, in any unit."""

    described: ClassVar[str] = "a probe scan"
    position_mm: Reals  # (samples,)
    field: Complexes  # (samples,)

    def __post_init__(self) -> None:
        _require_sound(self.position_mm, self.field, "positions")


@dataclass(frozen=True, eq=False)
class Stream:
    """Raw S21 between two antennas, point by point as measured: the sweep comes round and round."""

    described: ClassVar[str] = "a stream of timed S21 points"
    time_s: Reals  # (points,), from any origin; neighbours may share a time
    frequency_hz: Reals  # (points,)
    s21: Complexes  # (points,)

    def __post_init__(self) -> None:
        if self.time_s.size == 0 or not self.time_s.size == self.frequency_hz.size == self.s21.size:
            raise InputError("the capture needs a time, a frequency and an S21 for each point")
        if not all(np.isfinite(part).all() for part in (self.time_s, self.frequency_hz, self.s21)):
            raise InputError("the capture holds a value that is not a finite number")
        if (np.diff(self.time_s) < 0).any():
            raise InputError("the capture's times go backwards")

    def __getitem__(self, points: slice | Integers) -> "Stream":
        return Stream(self.time_s[points], self.frequency_hz[points], self.s21[points])

    @classmethod
    def joined(cls, parts: Sequence["Stream"]) -> "Stream":
        return cls(
            np.concatenate([part.time_s for part in parts]),
            np.concatenate([part.frequency_hz for part in parts]),
            np.concatenate([part.s21 for part in parts]),
        )


@dataclass(frozen=True, eq=False)
class KnownPassage(Stream):
    """A calibration standard: the stream of one tag, whose ID and range a person gave."""

    tag_id: int
    sections: int
    range_m: float


Capture = Sweep | Waveform | Scan | Stream
Kind = TypeVar("Kind", Sweep, Waveform, Scan, Stream)


def require_kind(capture: Capture, kind: type[Kind]) -> Kind:
    if not isinstance(capture, kind):
        raise InputError(f"this is {capture.described}, where {kind.described} is needed")
    return capture


def axis_and_values(capture: Capture) -> tuple[Reals, Reals | Complexes]:
    """For code that treats all kinds alike. A stream's frequencies are left out."""
    match capture:
        case Sweep():
            return capture.frequency_hz, capture.s11
        case Waveform():
            return capture.time_s, capture.volts
        case Scan():
            return capture.position_mm, capture.field
        case Stream():
            return capture.time_s, capture.s21
