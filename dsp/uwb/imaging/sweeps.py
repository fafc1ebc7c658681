"""What imaging takes from any instrument: a row for each sweep, a column for each frequency."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Complexes, Integers, Reals
from dsp.capture import Stream
from dsp.errors import InputError

Flags = NDArray[np.bool_]


class GridError(InputError):
    """The capture's frequencies or delays are not those that are needed."""


class TooShortError(InputError):
    """The capture holds nothing after the empty door, or too few sweeps of either."""


@dataclass(frozen=True, eq=False)
class S21Sweeps:
    frequency_hz: Reals  # (points,)
    time_s: Reals  # (sweeps, points), from the stream's first point
    s21: Complexes  # (sweeps, points); 0 where a point is missing
    missing: Flags  # (sweeps, points)
    sweep_s: float  # from the start of one sweep to the start of the next

    def __len__(self) -> int:
        return len(self.s21)

    def __getitem__(self, rows: slice | Integers | Flags) -> "S21Sweeps":
        return replace(
            self, time_s=self.time_s[rows], s21=self.s21[rows], missing=self.missing[rows]
        )

    @property
    def middle_s(self) -> Reals:
        return self.time_s[:, self.frequency_hz.size // 2]

    def with_s21(self, s21: Complexes) -> "S21Sweeps":
        return replace(self, s21=s21)

    def as_stream(self) -> Stream:
        present = ~self.missing
        frequency_hz = np.broadcast_to(self.frequency_hz, present.shape)
        time_s = np.maximum.accumulate(self.time_s[present])
        return Stream(time_s, frequency_hz[present], self.s21[present])

    def around(self, centre_s: float, half_s: float) -> "S21Sweeps":
        first, last = np.searchsorted(self.middle_s, [centre_s - half_s, centre_s + half_s])
        return self[first:last]

    def presummed(self, most: int) -> "S21Sweeps":
        """Neighbouring sweeps averaged so that at most `most` are left, to bound the work."""
        group = -(-len(self) // most)
        if group <= 1:
            return self
        kept = self[: len(self) // group * group]
        shape = (-1, group, self.frequency_hz.size)
        return S21Sweeps(
            self.frequency_hz,
            kept.time_s.reshape(shape).mean(axis=1),
            kept.s21.reshape(shape).mean(axis=1),
            np.asarray(kept.missing.reshape(shape).any(axis=1)),
            self.sweep_s * group,
        )
