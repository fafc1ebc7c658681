"""The time that a unit loses, or makes up, against its usual pace.

It measures a point again whenever it changes its gain, and no record says so. How often depends on
the echo, so the stream slips just while a load passes. Only the arrivals show it: the promptest of
them grow steadily later, or earlier.
"""

import numpy as np

from dsp.arrays import Reals

_WINDOW_S, _MAX_READ_GAP_S = 0.1, 0.05
# How early and how late the promptest record may be. USB and a busy host account for the first
# pair, so that a steady unit is left alone.
_STEADY_S, _SLIPPING_S = (-0.005, 0.008), (-0.001, 0.002)
_MAX_SHARE = 0.3  # of the time that passes
_OVER_AFTER_S, _NEW_PACE_S = 1.0, 5.0


class Slip:
    def __init__(self) -> None:
        self.total_s = 0.0
        self.is_under_way = False
        self._arrived_s: Reals = np.empty(0)
        self._late_s: Reals = np.empty(0)
        self._began_s = self._moved_s = self._latest_s = -np.inf

    @property
    def is_a_new_pace(self) -> bool:
        """It has gone on for longer than a load takes to pass."""
        return self._moved_s > self._began_s + _NEW_PACE_S

    def corrected(self, usual_s: Reals, arrived_s: Reals) -> Reals:
        """The next records' times, from those at the usual pace. A change is spread over them."""
        before_s, now_s = self.total_s, float(arrived_s[-1])
        is_steady = self._remember(arrived_s, arrived_s - usual_s)
        floor_s = float(self._late_s.min()) - before_s
        early_s, late_s = _SLIPPING_S if self.is_under_way else _STEADY_S
        if floor_s < early_s or (floor_s > late_s and is_steady):
            max_change_s = _MAX_SHARE * min(max(usual_s[-1] - self._latest_s, 0), _WINDOW_S)
            self.total_s += float(np.clip(floor_s, -max_change_s, max_change_s))
            self._moved_s = now_s
            if not self.is_under_way:
                self._began_s = now_s
        self.is_under_way, self._latest_s = now_s < self._moved_s + _OVER_AFTER_S, usual_s[-1]
        return usual_s + np.linspace(before_s, self.total_s, usual_s.size + 1)[1:]

    def _remember(self, arrived_s: Reals, late_s: Reals) -> bool:
        """False if the host has lately been away, after which every record is late for a while."""
        arrived_s, late_s = np.r_[self._arrived_s, arrived_s], np.r_[self._late_s, late_s]
        first = max(int(arrived_s.searchsorted(arrived_s[-1] - _WINDOW_S)) - 1, 0)
        self._arrived_s, self._late_s = arrived_s[first:], late_s[first:]
        gaps_s = np.diff(self._arrived_s)
        return bool(gaps_s.sum() >= _WINDOW_S and gaps_s.max() < _MAX_READ_GAP_S)
