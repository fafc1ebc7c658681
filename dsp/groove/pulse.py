"""The incident pulse: the ideal one, or one that was recorded."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals


def fade(distance: Reals, over: float) -> Reals:
    """A raised cosine: 0 up to `distance` 0, and 1 from `over` on."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(distance / over, 0, 1)) ** 2)


@dataclass(frozen=True)
class Triangle:
    """Two triangles of opposite sign, each `base` long, from time 0."""

    base: float = 5.0

    def at(self, time: Reals) -> Reals:
        return np.asarray(np.interp(time / self.base, [0, 0.5, 1.5, 2], [0, 1, -1, 0]))

    def spectrum(self, s: Complexes) -> Complexes:
        delay = np.exp(-s * self.base / 2)
        return np.asarray(2 / self.base * (1 - 2 * delay + 2 * delay**3 - delay**4) / s**2)


@dataclass(frozen=True, eq=False)
class Recorded:
    """Samples of a pulse that starts at about time 0, as each channel sees it."""

    time: Reals  # (samples,), evenly spaced
    volts: Reals  # (channels, samples)

    def spectrum(self, s: Complexes) -> Complexes:
        interval = self.time[1] - self.time[0]
        nyquist = 0.5 / interval
        known = fade(nyquist - s.imag / (2 * np.pi), over=0.1 * nyquist)
        return np.asarray(interval * self.volts @ np.exp(-np.outer(self.time, s)) * known)


Pulse = Triangle | Recorded
