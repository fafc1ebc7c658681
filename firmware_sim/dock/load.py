"""A load on its way past: its tags, its own echoes, and the shadow that it casts on the room."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.plan import SweepPlan
from firmware_sim.dock import radar
from firmware_sim.dock.tag import AirTag
from firmware_sim.dock.track import Run, Track
from firmware_sim.noise import complex_noise

_PALLET_M = 1.2
_END_MARGIN_M = 0.3  # the least from a tag to the end of its load
_HALF_HEIGHT_M = 0.5
_TAG_PROUD_M = 0.025  # the tag stands this far off the face, on its foam and its backing
_SCATTERER_M = 10 ** (-35 / 20)
_TILT_RAD = math.radians(10)  # the most yaw and roll
_FRAME_HIDES_M = 0.9  # a load whose nearer end is this far away is behind the door's frame
_FRAME_EDGE_M = 0.4


@dataclass(frozen=True)
class _Goods:
    scatterers: int
    depth_m: float
    mirror: float  # how well the face reflects, against metal
    shadow: float  # the share of the room's echo that it takes away


_GOODS = {
    "none": _Goods(scatterers=0, depth_m=0.0, mirror=0.0, shadow=0.0),
    "metal": _Goods(scatterers=60, depth_m=0.08, mirror=1.0, shadow=0.9),
    "cartons": _Goods(scatterers=240, depth_m=1.0, mirror=0.2, shadow=0.6),
}


def smooth_step(share: Reals) -> Reals:
    """0 up to 0, and 1 from 1 on."""
    share = np.clip(share, 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))


class Load:
    """Times are in seconds from when it sets off, out of sight. Tags pass in the order given."""

    def __init__(self, tags: Sequence[AirTag], run: Run, rng: np.random.Generator) -> None:
        self._tags = tags
        self._goods = _GOODS[run.load]
        spread_m = run.spacing_m * max(len(tags) - 1, 0)
        self._ahead_m = np.linspace(spread_m / 2, -spread_m / 2, len(tags))
        self.length_m = max(_PALLET_M, spread_m + 2 * _END_MARGIN_M)
        self.track = Track.drawn(run, self.length_m / 2 + max(_FRAME_HIDES_M, run.range_m), rng)
        self._yaw_rad, self._roll_rad = run.roughness * rng.uniform(
            -_TILT_RAD, _TILT_RAD, (2, len(tags))
        )
        self._scatterers_m = rng.uniform(
            [-self.length_m / 2, _TAG_PROUD_M, -_HALF_HEIGHT_M],
            [self.length_m / 2, _TAG_PROUD_M + self._goods.depth_m, _HALF_HEIGHT_M],
            (self._goods.scatterers, 3),
        )
        self._lengths_m = complex_noise(rng, _SCATTERER_M, self._goods.scatterers)
        depth_m = self._scatterers_m[:, 1] - _TAG_PROUD_M
        self._lengths_m *= 10 ** (-run.loss_db_per_m * depth_m / 20)

    @property
    def passing_s(self) -> list[float]:
        """When each tag is abreast of the antennas."""
        return [self.track.passing_s(ahead_m) for ahead_m in self._ahead_m.tolist()]

    def move_on(self, time_s: float) -> None:
        """Cut a halt short, from this time on."""
        run = self.track.run
        stop_s = min(run.stop_s, max(time_s - self.track.halted_s, 1e-3))
        self.track = replace(self.track, run=run.but(stop_s=stop_s))

    def blocks(self, eye_m: float, time_s: float) -> bool:
        """Whether it is in the beam of an eye at this x."""
        if not 0 <= time_s <= self.track.duration_s:
            return False
        return bool(abs(self.track.along_m(np.array(time_s)) - eye_m) < self.length_m / 2)

    def effect(self, plan: SweepPlan, index: Integers, time_s: Reals) -> tuple[Complexes, Reals]:
        """Its S21 at the antennas' terminals, and the share of the room that it hides."""
        s21, shadow = np.zeros(index.size, complex), np.zeros(index.size)
        here = (time_s > 0) & (time_s < self.track.duration_s)
        if here.any():
            along_m, index = self.track.along_m(time_s[here]), index[here]
            in_view = smooth_step((self.track.reach_m - np.abs(along_m)) / _FRAME_EDGE_M)
            s21[here] = in_view * (
                self._tag_echo(plan, index, along_m) + self._clutter(plan, index, along_m)
            )
            shadow[here] = self._goods.shadow * self._covers(along_m, self.track.run.range_m)
        return s21, shadow

    def _tag_echo(self, plan: SweepPlan, index: Integers, along_m: Reals) -> Complexes:
        frequency_hz, total = plan.frequency_hz[index], np.zeros(index.size, complex)
        middle_m = self.track.place_m(along_m)
        for tag, ahead_m, yaw_rad, roll_rad in zip(
            self._tags, self._ahead_m, self._yaw_rad, self._roll_rad, strict=True
        ):
            place_m = middle_m + self.track.sign * ahead_m * np.array([1, self.track.skew_rad, 0])
            place_m[:, 1] = np.abs(place_m[:, 1])  # a skewed track, far off, may cross y = 0
            x_m, y_m, z_m = place_m.T
            length_m = tag.scattering_length_m(plan, index, np.arctan2(x_m, y_m) + yaw_rad)
            # The antennas lean 45 degrees each way, and the tag's beam narrows as a dipole's does.
            crossed = math.cos(2 * roll_rad) / 2
            elevation = 1 - z_m**2 / (place_m**2).sum(1)
            total += crossed * elevation * length_m * radar.echo(frequency_hz, place_m)
        return total

    def _clutter(self, plan: SweepPlan, index: Integers, along_m: Reals) -> Complexes | float:
        if not self._goods.scatterers:
            return 0.0
        frequency_hz, middle_m = plan.frequency_hz[index], self.track.place_m(along_m)
        middle_m[:, 1] = np.abs(middle_m[:, 1])
        rough = radar.cloud_echo(frequency_hz, middle_m, self._scatterers_m, self._lengths_m)
        face_m = middle_m[:, 1] + _TAG_PROUD_M
        fresnel_zone_m = np.sqrt(2 * np.pi / radar.wavenumber(frequency_hz) * face_m)
        flat = self._covers(along_m, fresnel_zone_m) * radar.mirror_echo(frequency_hz, face_m)
        return rough + self._goods.mirror * flat

    def _covers(self, along_m: Reals, width_m: Reals | float) -> Reals:
        """The share of a patch of this width, straight before the antennas, that it fills."""
        return smooth_step(0.5 + (self.length_m / 2 - np.abs(along_m)) / width_m)
