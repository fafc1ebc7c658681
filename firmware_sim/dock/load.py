"""A load on its way past: its tags, its goods, and what carries them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.arrays import Reals
from firmware_sim.dock.body import RigidBody, smooth_step
from firmware_sim.dock.loads.carriers import CARRIERS
from firmware_sim.dock.loads.goods import GOODS
from firmware_sim.dock.tag import AirTag, MountedTag
from firmware_sim.dock.track import LoadTrack, Run

_PALLET_M = 1.2
_END_MARGIN_M = 0.3  # the least from a tag to the end of its load
_TILT_RAD = math.radians(10)  # the most yaw and roll
# A load is behind the door's frame once its nearer end is this far away, and this far off axis.
_FRAME_HIDES_M, _FRAME_HIDES_RAD = 0.9, math.radians(55)
_FRAME_EDGE_M = 0.4


class Load(RigidBody):
    """Times are in seconds from when it sets off, out of sight. Tags pass in the order given."""

    def __init__(self, tags: Sequence[AirTag], run: Run, rng: np.random.Generator) -> None:
        carrier = CARRIERS[run.carrier]
        spread_m = run.spacing_m * max(len(tags) - 1, 0)
        self._ahead_m = np.linspace(spread_m / 2, -spread_m / 2, len(tags))
        self.length_m = carrier.bare_length_m if run.load == "none" else _PALLET_M
        if spread_m:
            self.length_m = max(self.length_m, spread_m + 2 * _END_MARGIN_M)
        hidden_m = max(_FRAME_HIDES_M, run.range_m * math.tan(_FRAME_HIDES_RAD))
        self.track = LoadTrack.drawn(run, max(self.length_m, _PALLET_M) / 2 + hidden_m, rng)
        self.tags = [
            self._mounted(tag, ahead_m, rng)
            for tag, ahead_m in zip(tags, self._ahead_m.tolist(), strict=True)
        ]
        parts = GOODS[run.load](rng, self.length_m / 2, run.loss_db_per_m)
        parts += carrier.build(rng, -self.length_m / 2)
        self.parts = parts.headed(self.track.sign, self.track.skew_rad)

    @property
    def passing_s(self) -> list[float]:
        """The time of each tag's closest approach to the antennas."""
        return [self.track.passing_s(ahead_m) for ahead_m in self._ahead_m.tolist()]

    def move_on(self, time_s: float) -> None:
        """Cut a halt short, from this time on."""
        run = self.track.run
        stop_s = min(run.stop_s, max(time_s - self.track.halted_s, 1e-3))
        self.track = replace(self.track, run=run.but(stop_s=stop_s))

    def blocks(self, eye_m: float, time_s: float) -> bool:
        """Whether it is in the beam of an eye at this x."""
        track = self.track
        if track.run.next_lane or not 0 <= time_s <= track.duration_s:
            return False
        past_m = track.sign * (track.along_m(np.array(time_s)) - eye_m)
        return bool(-self.length_m / 2 < past_m < self.length_m / 2 + track.tail_m)

    def middle_m(self, time_s: Reals) -> Reals:
        track = self.track
        return track.place_m(track.along_m(np.clip(time_s, 0, track.duration_s)))

    def in_view(self, time_s: Reals) -> Reals:
        track = self.track
        if not (on_its_way := (time_s > 0) & (time_s < track.duration_s)).any():
            return np.zeros(time_s.size)
        past_m = track.sign * track.along_m(np.clip(time_s, 0, track.duration_s))
        inside_m = track.reach_m + np.minimum(past_m, track.tail_m - past_m)
        return np.asarray(on_its_way * smooth_step(inside_m / _FRAME_EDGE_M))

    def _mounted(self, tag: AirTag, ahead_m: float, rng: np.random.Generator) -> MountedTag:
        track, run = self.track, self.track.run
        yaw, roll, height = run.roughness * rng.uniform(-1, 1, 3)
        height_m = run.height_m
        if height_m is None:
            height_m = height * CARRIERS[run.carrier].tag_height_m
        x_m = track.sign * ahead_m
        offset_m = np.array([x_m, track.skew_rad * x_m, height_m - track.height_m])
        roll_rad = roll * _TILT_RAD + math.radians(run.turn_deg)
        return MountedTag(tag, offset_m, yaw * _TILT_RAD, roll_rad)
