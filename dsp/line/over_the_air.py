"""Experimental: reading through a pair of antennas, the tag's having moved since calibration."""

from collections.abc import Callable, Mapping

import numpy as np

from dsp.capture import Capture, Sweep, require_kind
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
_NUDGES_M = 0.4e-3 * np.array([0, -1, 1, -2, 2])
_PEAKS = 2
_ABSENT = 0.05  # of the power that the loaded antenna returns


class AirLink:
    def __init__(self, standards: Mapping[str, Capture]) -> None:
        self._one_port = OnePort.from_standards(standards)
        empty = require_kind(standards["empty"], Sweep)
        require_same_grid(empty.frequency_hz, self._one_port.frequency_hz)
        self._room = empty.s11
        self._antenna_echo = self._one_port.directivity - empty.s11
        self._phase_per_m = 2 * WAVENUMBER_PER_HZ * empty.frequency_hz
        self._matcher = np.exp(1j * np.outer(_SHIFTS_M, self._phase_per_m))
        self._matcher *= self._antenna_echo.conj()

    def read(self, sweep: Sweep, decode: Callable[[Sweep], Verdict]) -> Verdict:
        """Move the tag back, on paper, by each likely distance, and keep the best fit."""
        require_same_grid(sweep.frequency_hz, self._one_port.frequency_hz)
        returned = sweep.s11 - self._room
        if np.sum(np.abs(returned) ** 2) < _ABSENT * np.sum(np.abs(self._antenna_echo) ** 2):
            return Verdict(Reason.EMPTY_SCENE, "no tag antenna in sight")
        match = (self._matcher @ returned).real
        peaks = 1 + np.flatnonzero((match[1:-1] >= match[:-2]) & (match[1:-1] > match[2:]))
        best_peaks = peaks[np.argsort(-match[peaks])[:_PEAKS]]
        verdicts = []
        for shift_m in np.add.outer(_SHIFTS_M[best_peaks], _NUDGES_M).ravel():
            spreading = (1 + shift_m / READING_DISTANCE_M) ** 2
            moved = returned * spreading * np.exp(1j * shift_m * self._phase_per_m) + self._room
            verdicts.append(decode(self._one_port.correct(Sweep(sweep.frequency_hz, moved))))
        if len({verdict.tag_id for verdict in verdicts if verdict.is_read}) > 1:
            return Verdict(Reason.WEAK_EVIDENCE, "the ID depends on the distance assumed")
        nothing = Verdict(Reason.POOR_FIT, "the echo is not that of the calibrated antenna")
        return max(verdicts, key=lambda found: (found.is_read, found.quality), default=nothing)
