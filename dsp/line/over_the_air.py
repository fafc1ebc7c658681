"""Experimental: reading through a pair of antennas, the tag's having moved since calibration."""

from collections.abc import Callable, Mapping

import numpy as np

from dsp.arrays import Reals
from dsp.capture import Capture, Sweep, require_kind
from dsp.family import Reader
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.one_port import OnePort, require_same_grid
from dsp.verdict import Reason, Verdict

AIR_STEPS = {
    "empty": "Take every tag antenna out of the reader's sight",
    "short": "Put a tag antenna at the reading spot, ended in a SHORT",
    "open": "Leave that antenna exactly in place, and end it in an OPEN",
    "load": "Leave that antenna exactly in place, and end it in a 50 ohm LOAD",
}
READING_DISTANCE_M = 0.5
_SHIFTS_M = np.arange(-50e-3, 50e-3, 0.1e-3)
_FINE_SHIFTS_M = 0.4e-3 * np.array([0, -1, 1, -2, 2])
_PEAKS = 2  # of the matched filter; each is tried with every fine shift
_MIN_ECHO = 0.22  # of the amplitude that the loaded antenna returns


class AirLink:
    """The antennas and the path between them are calibrated as part of the port's errors."""

    def __init__(self, standards: Mapping[str, Capture]) -> None:
        self._one_port = OnePort.from_standards(standards)
        empty = require_kind(standards["empty"], Sweep)
        require_same_grid(empty.frequency_hz, self._one_port.frequency_hz)
        self._background = empty.s11
        self._antenna_echo = self._one_port.directivity - empty.s11
        self._phase_per_m = 2 * WAVENUMBER_PER_HZ * empty.frequency_hz
        self._matched_filter = np.exp(1j * np.outer(_SHIFTS_M, self._phase_per_m))
        self._matched_filter *= self._antenna_echo.conj()

    def correct(self, sweep: Sweep) -> Sweep:
        """For the likeliest distance alone."""
        return self._moved_back(sweep, self._likely_shifts_m(sweep)[0])

    def read(self, sweep: Sweep, decode: Callable[[Sweep], Verdict]) -> Verdict:
        """Decode at each likely distance, and keep the best fit."""
        shifts_m = self._likely_shifts_m(sweep)
        if np.linalg.norm(sweep.s11 - self._background) < _MIN_ECHO * np.linalg.norm(
            self._antenna_echo
        ):
            return Verdict(Reason.EMPTY_SCENE, "no tag antenna in sight")
        verdicts = [decode(self._moved_back(sweep, shift_m)) for shift_m in shifts_m]
        if len({verdict.tag_id for verdict in verdicts if verdict.is_read}) > 1:
            return Verdict(Reason.WEAK_EVIDENCE, "the ID depends on the distance assumed")
        return max(verdicts, key=lambda found: (found.is_read, found.quality))

    def _likely_shifts_m(self, sweep: Sweep) -> Reals:
        """How far the tag may have moved, from its antenna's own echo; the likeliest first."""
        require_same_grid(sweep.frequency_hz, self._one_port.frequency_hz)
        match = (self._matched_filter @ (sweep.s11 - self._background)).real
        padded = np.pad(match, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((match >= padded[:-2]) & (match > padded[2:]))
        best_peaks = peaks[np.argsort(-match[peaks])[:_PEAKS]]
        return np.asarray(np.add.outer(_SHIFTS_M[best_peaks], _FINE_SHIFTS_M).ravel())

    def _moved_back(self, sweep: Sweep, shift_m: float) -> Sweep:
        """An echo from range R goes as exp(-2jkR) / R^2; the background stays as it is."""
        undo = (1 + shift_m / READING_DISTANCE_M) ** 2 * np.exp(1j * shift_m * self._phase_per_m)
        moved = (sweep.s11 - self._background) * undo + self._background
        return self._one_port.correct(Sweep(sweep.frequency_hz, moved))


class AirReader(Reader):
    def __init__(
        self, standards: Mapping[str, Capture], decode: Callable[[Capture], Verdict]
    ) -> None:
        self._link = link = AirLink(standards)
        super().__init__(decode, lambda capture: link.correct(require_kind(capture, Sweep)))

    def read(self, capture: Capture) -> Verdict:
        return self._link.read(require_kind(capture, Sweep), self._decode)
