"""The empty door: where its antennas are, by their leak, and whether it is sound."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Integers, Reals
from dsp.free_space import LIGHT_M_S
from dsp.uwb.aiming.findings import GOOD_ANALYSER, GOOD_RADAR, AimFinding
from dsp.uwb.aiming.views import View

_RADARS_OWN_ZERO_S = 10.1e-9
_MAX_CABLES_S = 32e-9  # a little over 3 m to each antenna
# A radar's own ringing only falls. So a leak is an echo that tops all in this span before it.
_LOOKING_BACK_S = (4e-9, 1.5e-9)
_RISE_DB, _EDGE_DB, _ALIVE_DB = 3.0, 12.0, 12.0
_LEAK_LASTS_S, _LEAK_BEFORE_S = 1.5e-9, 4e-9


class EmptyView:
    def __init__(self, view: View) -> None:
        self.view, self.band = view, view.band
        self.good = GOOD_ANALYSER if view.start_s is None else GOOD_RADAR
        self.level_db = view.still_db
        self._leak = self._leak_bins()
        own_zero_s = 0 if view.start_s is None else _RADARS_OWN_ZERO_S - view.start_s
        self.zero_bin = int(self._leak[0]) if self._leak.size else self.band.bins_in(own_zero_s)

    def range_m(self, bins: Integers | int) -> Reals:
        """To within about 0.2 m, since the leak's own path is not known."""
        return np.asarray((bins - self.zero_bin) * self.band.bin_s * LIGHT_M_S / 2)

    @property
    def bins(self) -> Integers:
        """From just before the antennas, as far as the instrument sees. They may wrap round."""
        first = self.zero_bin - self.band.bins_in(1e-9)
        if self.view.start_s is None:
            return first + np.arange(self.band.bins)
        return np.arange(max(first, 0), np.flatnonzero(self.view.peaks).max(initial=first + 1))

    def leak_db(self, view: View) -> float | None:
        """None if no leak stood clear in the empty door."""
        return float(view.still_db.take(self._leak, mode="wrap").max()) if self._leak.size else None

    def faults(self, view: View) -> list[AimFinding]:
        """Of the door itself, as it is in this later view."""
        if view.still_db.max() < max(view.noise_db + _ALIVE_DB, self.good.dead_db):
            return [AimFinding.DEAD_RECEIVER]
        leak_db, (low_db, high_db) = self.leak_db(view), self.good.leak_db
        if leak_db is None or leak_db < low_db:
            return [AimFinding.WEAK_LEAK]
        faults = [AimFinding.STRONG_LEAK] if leak_db > high_db else []
        return faults + [AimFinding.NOISY] * (self.view.noise_db > self.good.max_noise_db)

    def _leak_bins(self) -> Integers:
        """From the leading edge of the first strong echo on. Empty if there is no such echo."""
        band, level_db = self.band, self.level_db
        is_clear = level_db > self.view.noise_db + _ALIVE_DB
        if self.view.start_s is None:  # an analyser's delays have no beginning
            bins = level_db.argmax() + np.arange(-band.bins_in(_LEAK_BEFORE_S), 1)
        else:
            furthest, nearest = map(band.bins_in, _LOOKING_BACK_S)
            before_db = np.r_[np.full(furthest, np.inf), level_db]
            before_db = sliding_window_view(before_db, furthest - nearest).max(axis=1)
            is_clear &= level_db > before_db[: band.bins] + _RISE_DB
            last_s = _RADARS_OWN_ZERO_S + _MAX_CABLES_S - self.view.start_s
            bins = np.arange(band.bins_in(last_s))
        bins = bins[is_clear.take(bins, mode="wrap")]
        level_db = level_db.take(bins, mode="wrap")
        strong = bins[level_db > level_db.max(initial=-np.inf) - _EDGE_DB]
        return np.ravel(np.add.outer(strong[:1], np.arange(band.bins_in(_LEAK_LASTS_S))))
