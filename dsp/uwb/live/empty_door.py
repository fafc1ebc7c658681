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

_KEPT_LAPS = EMPTY_SWEEPS + 1
_LAP_EVERY_S = 0.1  # a fast analyser must not take a slow load for drift
_PEAK_OVER_MEDIAN = 25.0  # of a delay profile; noise alone does this once in 100,000 sweeps
_STEADY_SHARE = 1e-4  # of an echo's power: so small a change in it is drift
_LONG_AGO_S = 3600.0


@dataclass(frozen=True, eq=False)
class Background:
    laps: tuple[S21Sweep, ...]
    s21: Complexes
    noise_variance: Reals

    @classmethod
    def of(cls, laps: Sequence[S21Sweep], frequency_hz: Reals) -> "Background":
        return cls(tuple(laps), *background_of(sweeps_from(laps, frequency_hz)))

    @classmethod
    def recalled(cls, sweeps: S21Sweeps, live: S21Sweep) -> "Background":
        """Sweeps of another day, as if they had been taken long ago at the rate of this lap."""
        places = np.flatnonzero(~live.missing)
        point_s = (live.end_s - live.start_s) / (places[-1] - places[0])
        time_s = point_s * np.arange(live.s21.size, dtype=float) + live.start_s - _LONG_AGO_S
        rows = np.arange(_KEPT_LAPS) % len(sweeps)
        laps = [
            S21Sweep(time_s[0], time_s[-1], time_s, sweeps.s21[k], sweeps.missing[k]) for k in rows
        ]
        return cls.of(laps, sweeps.frequency_hz)


class EmptyDoor:
    def __init__(self, frequency_hz: Reals, faintest_power: float) -> None:
        """An echo under `faintest_power` is no news, however quiet the analyser."""
        self.background: Background | None = None
        self._earlier: deque[Background] = deque(maxlen=3)  # from before things came to stay
        self._frequency_hz, self._faintest_power = frequency_hz, faintest_power
        self._still: deque[S21Sweep] = deque(maxlen=_KEPT_LAPS)
        self._still_from: S21Sweep | None = None

    def matches(self, lap: S21Sweep) -> bool:
        return self.background is not None and self._alike(lap, self.background.s21)

    def matches_earlier(self, lap: S21Sweep) -> bool:
        return any(self._alike(lap, earlier.s21) for earlier in self._earlier)

    def follow(self, lap: S21Sweep) -> None:
        """Take a lap that `matches` into the picture, in place of the oldest."""
        assert self.background
        if lap.start_s - self.background.laps[-1].start_s >= _LAP_EVERY_S:
            self.background = Background.of([*self.background.laps[1:], lap], self._frequency_hz)

    def still_s(self, lap: S21Sweep) -> float:
        """For how long, up to this lap, the view has not changed. 0 until it could be adopted."""
        first = self._still_from
        if first is None or not self._alike(lap, np.where(first.missing, lap.s21, first.s21)):
            self._still_from = first = lap
            self._still.clear()
        self._still.append(lap)
        return lap.start_s - first.start_s if len(self._still) == _KEPT_LAPS else 0.0

    def adopt(self) -> None:
        """What has held still is the empty door from now on."""
        if self.background:
            self._earlier.append(self.background)
        self.background = Background.of(list(self._still), self._frequency_hz)

    def revert(self, lap: S21Sweep) -> None:
        """Go back to the picture that this lap `matches_earlier`."""
        while self._earlier and not self.matches(lap):
            self.background = self._earlier.pop()

    def interrupt(self) -> None:
        """The next lap begins a new count of stillness."""
        self._still_from = None

    def _alike(self, lap: S21Sweep, s21: Complexes) -> bool:
        """A new echo stands out at one delay. Noise and Wi-Fi bursts raise all delays alike."""
        profile = delay_axis(self._frequency_hz).profile(np.where(lap.missing, 0, lap.s21 - s21))
        faint = self._faintest_power + _STEADY_SHARE * np.mean(np.abs(s21) ** 2) / 4
        return bool(profile.max() < _PEAK_OVER_MEDIAN * np.median(profile) + faint)
