"""Keeps a picture of the empty door, as it drifts and as things are set down or taken away."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS, background_of
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.live.sweep_assembly import S21Sweep, sweeps_from

_KEPT_SWEEPS = EMPTY_SWEEPS + 1
_KEEP_EVERY_S = 0.1  # a fast analyser must not take a slow load for drift
_PEAK_OVER_MEDIAN = 25.0  # of a delay profile; noise alone does this once in 100,000 sweeps
_STEADY_SHARE = 1e-4  # of an echo's power: so small a change in it is drift
_LONG_AGO_S = 3600.0


@dataclass(frozen=True, eq=False)
class Background:
    sweeps: tuple[S21Sweep, ...]
    s21: Complexes
    noise_variance: Reals

    @classmethod
    def of(cls, sweeps: Sequence[S21Sweep], frequency_hz: Reals) -> "Background":
        return cls(tuple(sweeps), *background_of(sweeps_from(sweeps, frequency_hz)))

    @classmethod
    def recalled(cls, stored: S21Sweeps, live: S21Sweep) -> "Background":
        """Sweeps of another day, as if they had been taken long ago at the rate of this sweep."""
        places = np.flatnonzero(~live.missing)
        point_s = (live.end_s - live.start_s) / (places[-1] - places[0])
        time_s = point_s * np.arange(live.s21.size, dtype=float) + live.start_s - _LONG_AGO_S
        rows = np.arange(_KEPT_SWEEPS) % len(stored)
        sweeps = [
            S21Sweep(time_s[0], time_s[-1], time_s, stored.s21[k], stored.missing[k]) for k in rows
        ]
        return cls.of(sweeps, stored.frequency_hz)


class EmptyDoor:
    def __init__(self, frequency_hz: Reals, faintest_power: float) -> None:
        """An echo under `faintest_power` is no news, however quiet the analyser."""
        self.background: Background | None = None
        self._earlier: deque[Background] = deque(maxlen=3)  # from before things were set down
        self._frequency_hz, self._faintest_power = frequency_hz, faintest_power
        self._still: deque[S21Sweep] = deque(maxlen=_KEPT_SWEEPS)
        self._still_from: S21Sweep | None = None

    def matches(self, sweep: S21Sweep) -> bool:
        return self.background is not None and self._alike(sweep, self.background.s21)

    def matches_earlier(self, sweep: S21Sweep) -> bool:
        return any(self._alike(sweep, earlier.s21) for earlier in self._earlier)

    def follow(self, sweep: S21Sweep) -> None:
        """Take a sweep that `matches` into the picture, in place of the oldest."""
        assert self.background
        if sweep.start_s - self.background.sweeps[-1].start_s >= _KEEP_EVERY_S:
            self.background = Background.of(
                [*self.background.sweeps[1:], sweep], self._frequency_hz
            )

    def still_s(self, sweep: S21Sweep) -> float:
        """For how long, up to this sweep, the view has not changed. 0 until it could be adopted."""
        first = self._still_from
        if first is None or not self._alike(sweep, np.where(first.missing, sweep.s21, first.s21)):
            self._still_from = first = sweep
            self._still.clear()
        self._still.append(sweep)
        return sweep.start_s - first.start_s if len(self._still) == _KEPT_SWEEPS else 0.0

    def adopt(self) -> None:
        """What has held still is the empty door from now on."""
        if self.background:
            self._earlier.append(self.background)
        self.background = Background.of(list(self._still), self._frequency_hz)

    def revert(self, sweep: S21Sweep) -> None:
        """Go back to the picture that this sweep `matches_earlier`."""
        while self._earlier and not self.matches(sweep):
            self.background = self._earlier.pop()

    def interrupt(self) -> None:
        """The next sweep begins a new count of stillness."""
        self._still_from = None

    def _alike(self, sweep: S21Sweep, s21: Complexes) -> bool:
        """A new echo stands out at one delay. Noise and Wi-Fi bursts raise all delays alike."""
        profile = delay_axis(self._frequency_hz).profile(
            np.where(sweep.missing, 0, sweep.s21 - s21)
        )
        faint = self._faintest_power + _STEADY_SHARE * np.mean(np.abs(s21) ** 2) / 4
        return bool(profile.max() < _PEAK_OVER_MEDIAN * np.median(profile) + faint)
