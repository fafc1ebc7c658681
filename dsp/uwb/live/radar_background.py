"""Keeps scans of the empty door, as it drifts and as things are set down or taken away."""

from collections import deque
from dataclasses import replace

import numpy as np

from dsp.arrays import Reals
from dsp.capture import RadarScans
from dsp.uwb.front_ends.radar import EMPTY_S

_KEPT_S = EMPTY_S + 0.1
_MIN_SCANS = 12  # of a view: with fewer, most of them were lost
_BIN_PS = 2  # a radar rounds the start of its window to this
_PATCH_SAMPLES = 16
_OVER_NOISE = 2.5  # of a patch's power, over a tenth of a second
_STEADY_SHARE = 4e-4  # of an echo's power: so small a change in it is jitter or drift
_CLEARLY_NEARER = 0.7


class StillView:
    """Half a second in which nothing moved."""

    def __init__(self, scans: RadarScans) -> None:
        self.scans = scans
        self.came_s: float | None = None  # when the last thing to join it came to rest
        self.mean: Reals = scans.counts.mean(axis=0, dtype=np.float32)
        changes = _by_patch(np.diff(scans.counts, axis=0).astype(np.float32) ** 2)
        self.noise_power = float(np.quantile(changes, 0.25)) / 2 + 1  # of one sample, in counts
        self._allowed = _OVER_NOISE * self.noise_power + _STEADY_SHARE * _by_patch(self.mean**2)

    def matches(self, scans: RadarScans) -> bool:
        change = scans.counts.astype(np.float32) - self.mean
        return bool((_by_patch(change**2) <= self._allowed).all())

    def distance(self, other: "StillView", mean: Reals) -> float:
        """From a mean scan, where the two views differ. No single strong echo decides it."""
        apart = _by_patch((self.mean - other.mean) ** 2)
        weights = apart / (apart + 10 * (self._allowed + other._allowed)) ** 2
        return float(weights @ _by_patch((mean - self.mean) ** 2))


class RadarBackground:
    def __init__(self) -> None:
        self.view: StillView | None = None
        self.still_s = 0.0  # for how long the view has not changed, once that is half a second
        self._earlier: deque[StillView] = deque(maxlen=3)  # from before things were set down
        self._latest: list[RadarScans] = []
        self._still: StillView | None = None

    def remember(self, calibrated: RadarScans, live: RadarScans) -> None:
        """The calibration's empty door, for when the first view has a load in it."""
        if calibrated.counts.shape[1] != live.counts.shape[1] or live.time_s.size < 2:
            return
        is_alike = abs(calibrated.start_ps - live.start_ps) <= _BIN_PS
        if is_alike and calibrated.full_scale == live.full_scale:
            time_s = np.arange(0, _KEPT_S, np.median(np.diff(live.time_s)), dtype=float)
            counts = calibrated.counts[np.arange(time_s.size) % len(calibrated.counts)]
            self._earlier.append(StillView(replace(live, time_s=time_s, counts=counts)))

    def assume_remembered(self) -> None:
        self.view = self.view or next(iter(self._earlier), None)

    def is_empty(self, scans: RadarScans) -> bool:
        return any(view and view.matches(scans) for view in (self.view, *self._earlier))

    def behind(self, scans: RadarScans, usual: StillView) -> StillView:
        """The usual view, unless something in it has left. What moves cancels in the mean."""
        mean = scans.counts.mean(axis=0, dtype=np.float32)
        for view in reversed(self._earlier):
            is_nearer = view.distance(usual, mean) < _CLEARLY_NEARER * usual.distance(view, mean)
            if is_nearer and not usual.matches(view.scans):
                usual = view
        return usual

    def follow(self, scans: RadarScans, set_down_s: float) -> None:
        """What holds still for `set_down_s` is part of the empty door from then on."""
        if self._still and not self._still.matches(scans):
            self._still, self.still_s = None, 0.0
        self._latest.append(scans)
        span_s = float(scans.time_s[-1] - self._latest[0].time_s[0])
        if span_s < _KEPT_S:
            return
        latest, self._latest = RadarScans.joined(self._latest), []
        if latest.time_s.size < _MIN_SCANS or not (view := StillView(latest)).matches(latest):
            return
        self._still, self.still_s = view, self.still_s + span_s
        if self.view is None or self.view.matches(latest):
            view.came_s = self.view.came_s if self.view else None
        elif before := next((one for one in self._earlier if one.matches(latest)), None):
            view.came_s = before.came_s
            while self._earlier.pop() is not before:
                pass
        elif self.still_s > set_down_s:
            view.came_s = float(latest.time_s[-1]) - self.still_s
            self._earlier.append(self.view)
        else:
            return
        self.view = view

    def interrupt(self) -> None:
        """The next scans do not follow on from the last."""
        self._latest, self._still, self.still_s = [], None, 0.0


def _by_patch(power: Reals) -> Reals:
    """The mean over all scans, in each nanosecond of delay."""
    by_sample = power.reshape(-1, power.shape[-1]).mean(axis=0)
    return np.asarray(
        by_sample[: by_sample.size // _PATCH_SAMPLES * _PATCH_SAMPLES]
        .reshape(-1, _PATCH_SAMPLES)
        .mean(axis=1)
    )
