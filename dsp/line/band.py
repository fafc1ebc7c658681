"""The part of a sweep that the decoder uses, and the tables that depend on the grid alone."""

from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.errors import InputError

# In units of the design frequency, at which S11 repeats.
FULL_BAND = (0.2, 1.2)
MIN_BAND = (0.5, 1.0)
POINTS = 201  # of a denser sweep only this many are used, which bounds the work
_TOLERANCE = 1e-3  # for rounded frequencies
_GUARD_DELAYS = 8  # room for the feed and the load, in round trips of one section


class BandError(InputError):
    """The sweep does not cover what this tag needs."""


class Grid:
    """Frequencies as the tag's model needs them: `x` is frequency over design frequency."""

    def __init__(self, frequency_hz: Reals, design_hz: float) -> None:
        self.x: Reals = frequency_hz / design_hz
        self.omega = 2 * np.pi * frequency_hz
        self.design_hz = design_hz


class Band(Grid):
    """The sweep's points `chosen`.

    The echo that is k round trips of a section late adds a term in exp(-2 pi j k x) to S11, so
    an inverse Fourier transform gives the impulse response, as in time-domain reflectometry (TDR).
    `weights` average over a period, which singles out the echo at k = 0 and cancels the later ones.
    With less than a whole period, that holds only for the real part of the average.
    """

    def __init__(self, frequency_hz: Reals, design_hz: float) -> None:
        self.chosen = _choose(frequency_hz / design_hz, design_hz)
        super().__init__(frequency_hz[self.chosen], design_hz)
        steps = np.diff(self.x)
        self._widest_step = float(steps.max())
        # Delays past 1 / step alias onto early ones. That span must hold twice the tag's length.
        self.most_sections = int((1 + _TOLERANCE) / self._widest_step - _GUARD_DELAYS) // 2
        self.whole_period = bool(self.x[-1] - self.x[0] > 1 - _TOLERANCE)
        self.weights = _period_weights(self.x, self.whole_period)
        # Two time gates, as rows of the inverse transform. From 0.55 to 0.9 of the alias-free
        # span the tag's echoes have died away, so what shows there is noise.
        late = np.linspace(0.55, 0.9, 32) / np.median(steps)
        self._noise_gate = np.exp(2j * np.pi * np.outer(late, self.x)) / np.sqrt(self.x.size)
        self._port_gate = np.exp(2j * np.pi * np.outer(np.arange(-1, 8, 0.1), self.x))

    def require_fine_enough(self, sections: int) -> None:
        if sections > self.most_sections:
            design_mhz = self.design_hz / 1e6
            raise BandError(
                f"the sweep has a step of {self._widest_step * design_mhz:.4g} MHz; {sections} "
                f"sections need {design_mhz / (2 * sections + _GUARD_DELAYS):.4g} MHz or less"
            )

    def thinned(self, sections: int) -> "Band | None":
        """The band of every other point, if that is still ample for this length."""
        if self.x.size % 2 == 0 or self.most_sections < 2.5 * sections + _GUARD_DELAYS:
            return None
        return band_of(self.x[::2] * self.design_hz, self.design_hz)

    def noise_power(self, residual: Complexes) -> float:
        """The noise variance of one point, from the late part of the impulse response."""
        return float(np.mean(np.abs(self._noise_gate @ residual) ** 2))

    def strongest_echo(self, s11: Complexes) -> float:
        """The size of the largest single echo near the port."""
        return float(np.abs(self._port_gate @ s11).max()) / s11.size


def band_of(frequency_hz: Reals, design_hz: float) -> Band:
    """Cached, since a door's sweeps all share one grid."""
    return _cached_band(np.asarray(frequency_hz, np.float64).tobytes(), design_hz)


@lru_cache(maxsize=4)
def _cached_band(grid: bytes, design_hz: float) -> Band:
    return Band(np.frombuffer(grid), design_hz)


def _choose(x: Reals, design_hz: float) -> Integers:
    low, high = MIN_BAND
    if x[0] > low + _TOLERANCE or x[-1] < high - _TOLERANCE:
        ghz = design_hz / 1e9
        raise BandError(
            f"the sweep covers {x[0] * ghz:.4g} to {x[-1] * ghz:.4g} GHz; this tag needs at least "
            f"{low * ghz:.4g} to {high * ghz:.4g} GHz"
        )
    # One period, as near to the usual one as the sweep allows, with the points that straddle it.
    top = min(x[-1], max(FULL_BAND[1], x[0] + 1))
    bottom = max(top - 1, FULL_BAND[0] / 2)
    first = max(int(np.searchsorted(x, bottom + _TOLERANCE / 10)) - 1, 0)
    last = min(int(np.searchsorted(x, top - _TOLERANCE / 10)), x.size - 1)
    if last - first < POINTS * 1.25:
        return np.arange(first, last + 1)
    wanted = np.linspace(x[first], x[last], POINTS)
    return np.unique(np.rint(np.interp(wanted, x, np.arange(x.size))).astype(np.int64))


def _period_weights(x: Reals, whole_period: bool) -> Reals:
    """Trapezoid weights, shared out where the sweep shows one point of the period twice."""
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]

    def overlap(start: float, stop: float) -> Reals:
        return np.asarray(np.diff(np.clip(edges, start, stop)))

    weights = overlap(x[0], x[-1])
    if whole_period:
        weights -= (overlap(x[0], x[-1] - 1) + overlap(x[0] + 1, x[-1])) / 2
    else:  # the real part is mirrored about every half period
        weights -= (overlap(x[0], 1 - x[0]) + overlap(2 - x[-1], x[-1])) / 2
    return weights / float(weights.sum())
