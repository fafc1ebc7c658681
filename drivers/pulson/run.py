"""One run of scans, from a start to a stop, put on the host's clock. No port or clock is touched.

Scans reach the host late by a varying time, and never early. So the radar's own timing gives the
steps between scans, and the promptest of the recent arrivals steers their origin, gently.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from drivers.pulson.codec import RawScan
from drivers.pulson.timing import CLOCK_MODULUS_MS, ID_MODULUS, fitted_times_s
from dsp.arrays import Reals
from dsp.capture import RadarScans

SETTLING_MS = 1000  # a P440 starts about 5 ps early and 3 % strong
_FITTED_SCANS, _REMEMBERED_ARRIVALS = 256, 40
_STEERING_S, _MAX_STEER = 10.0, 1e-3
_MAX_LAG_S = 0.25  # past which the origin jumps


class ScanRun:
    def __init__(self, integration_index: int) -> None:
        self.lost_scans = 0  # since it settled
        self.sound_scans = 0  # the unsettled ones too
        self._integration_index = integration_index
        self._max_count = 2 * RadarScans.PULSE_FULL_SCALE << integration_index
        self._last: RawScan | None = None
        self._ids: list[int] = []
        self._elapsed_ms: list[int] = []
        self._offsets_s: deque[float] = deque(maxlen=_REMEMBERED_ARRIVALS)  # host less radar
        self._given_s: float | None = None  # the time of the last scan that was handed on

    def add(self, arrivals: Iterable[RawScan], now_s: float) -> RadarScans | None:
        """Gives the scans that are settled, sound and new, with their times."""
        scans = [scan for scan in arrivals if self._take(scan)]
        if not scans:
            return None
        radar_s = fitted_times_s(np.array(self._ids), np.array(self._elapsed_ms))
        # A scan is sent when it ends, and is timed by when it began.
        period_s = np.diff(radar_s[-8:]).min() if radar_s.size > 1 else 0.0
        self._offsets_s.append(now_s - float(radar_s[-1] + period_s))
        settled = sum(elapsed_ms >= SETTLING_MS for elapsed_ms in self._elapsed_ms[-len(scans) :])
        del self._ids[:-_FITTED_SCANS], self._elapsed_ms[:-_FITTED_SCANS]
        if not settled:
            return None
        counts = np.stack([scan.counts for scan in scans[-settled:]])
        time_s = self._on_the_hosts_clock(radar_s[-settled - 1 :])
        return RadarScans(time_s, counts, scans[-1].start_ps, self._integration_index)

    def _take(self, scan: RawScan) -> bool:
        """A scan that is refused here is counted as lost when the next sound one comes."""
        if scan.counts.max() > self._max_count or scan.counts.min() < -self._max_count:
            return False
        elapsed_ms = 0
        if last := self._last:
            step_ms = (scan.clock_ms - last.clock_ms) % CLOCK_MODULUS_MS
            if not 0 < step_ms < CLOCK_MODULUS_MS // 2:  # repeated, or overtaken on the way
                return False
            elapsed_ms = self._elapsed_ms[-1] + step_ms
            if self._elapsed_ms[-1] >= SETTLING_MS:
                if (scan.start_ps, scan.counts.size) != (last.start_ps, last.counts.size):
                    return False
                # Ids begin anew if another program starts the radar, but no scan is under 1 ms.
                self.lost_scans += min((scan.scan_id - last.scan_id - 1) % ID_MODULUS, step_ms)
        self._last = scan
        self._ids.append(scan.scan_id)
        self._elapsed_ms.append(elapsed_ms)
        self.sound_scans += 1
        return True

    def _on_the_hosts_clock(self, radar_s: Reals) -> Reals:
        """The first of these is the scan before the new ones, and is left out."""
        due_s = float(radar_s[0]) + min(self._offsets_s)
        if self._given_s is None or due_s - self._given_s > _MAX_LAG_S:
            self._given_s = due_s
        steer = min(max((due_s - self._given_s) / _STEERING_S, -_MAX_STEER), _MAX_STEER)
        time_s: Reals = self._given_s + (1 + steer) * (radar_s[1:] - radar_s[0])
        self._given_s = float(time_s[-1])
        return time_s
