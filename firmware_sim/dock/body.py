"""Anything in the antennas' view that was not always there, and what an analyser sees of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.plan import SweepPlan
from firmware_sim.dock import propagation
from firmware_sim.dock.loads.parts import Parts, Surface
from firmware_sim.dock.tag import MountedTag

# For an analyser, a body hides the room's echoes all together, as if they came from this place.
_ROOM_M = np.array([0, 4.0, 0])


def smooth_step(share: Reals) -> Reals:
    """0 up to 0, and 1 from 1 on."""
    share = np.clip(share, 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))


class RigidBody(ABC):
    """Its parts and tags are placed about its middle, and its times count from its start."""

    parts: Parts
    tags: Sequence[MountedTag]

    @abstractmethod
    def middle_m(self, time_s: Reals) -> Reals:
        """Where its middle is, as (times, 3)."""

    @abstractmethod
    def in_view(self, time_s: Reals) -> Reals:
        """How much of it the antennas can see, from 0 to 1."""

    def effect(self, plan: SweepPlan, index: Integers, time_s: Reals) -> tuple[Complexes, Reals]:
        """Its S21 at the antennas' terminals, and the share of the room that it hides."""
        s21, shadow = np.zeros(index.size, complex), np.zeros(index.size)
        in_view = self.in_view(time_s)
        if (here := in_view > 0).any():
            middle_m, index = self.middle_m(time_s[here]), index[here]
            frequency_hz, parts = plan.frequency_hz[index], self.parts
            s21[here] = self.mirror_echo(frequency_hz, middle_m, propagation.FLAT_FACE)
            s21[here] += sum(tag.echo(plan, index, middle_m) for tag in self.tags)
            if parts.crossed_m.size:
                s21[here] += propagation.cloud_echo(
                    frequency_hz, middle_m, parts.places_m, parts.crossed_m
                )
            shadow[here] = self.hides(middle_m, _ROOM_M)
        return np.asarray(in_view * s21), in_view * shadow

    def mirror_echo(self, frequency_hz: Reals, middle_m: Reals, seen: complex) -> Complexes:
        """The S21 of its flat surfaces, of which the share `seen` is received. It broadcasts."""
        total = np.zeros(np.broadcast_shapes(frequency_hz.shape, middle_m.shape[:-1]), complex)
        for surface in self.parts.surfaces:
            if surface.reflection and (share := _covers(surface, middle_m, 0.0)).any():
                face = seen / propagation.FLAT_FACE * surface.reflection * share
                total += face * propagation.mirror_echo(frequency_hz, _range_m(surface, middle_m))
        return total

    def hides(self, middle_m: Reals, place_m: Reals) -> Reals:
        """The share that it takes of an echo from that place. The arguments broadcast."""
        x_m, y_m = place_m[..., 0], np.maximum(place_m[..., 1], propagation.MIN_AHEAD_M)
        hidden = np.zeros(np.broadcast_shapes(middle_m.shape[:-1], x_m.shape))
        for surface in self.parts.surfaces:
            range_m = _range_m(surface, middle_m)
            is_behind = smooth_step((y_m - range_m) / 0.2)
            hidden += surface.opacity * is_behind * _covers(surface, middle_m, x_m * range_m / y_m)
        return np.minimum(hidden, 1)


Sighting = tuple[RigidBody, float]  # with the time at which it starts


def unhidden(body: RigidBody, start_s: float, time_s: Reals, scene: Iterable[Sighting]) -> Reals:
    """The share of its echo that the other bodies let through."""
    share = np.ones(time_s.size)
    for other, other_start_s in scene:
        if other is not body and (in_view := other.in_view(time_s - other_start_s)).any():
            places_m = other.middle_m(time_s - other_start_s), body.middle_m(time_s - start_s)
            share *= 1 - in_view * other.hides(*places_m)
    return share


def _range_m(surface: Surface, middle_m: Reals) -> Reals:
    return np.asarray(np.maximum(middle_m[..., 1] + surface.depth_m, propagation.ANTENNA_SPACING_M))


def _covers(surface: Surface, middle_m: Reals, x_m: Reals | float) -> Reals:
    """The share that it fills of the Fresnel zone about this x."""
    zone_m = 2 * np.sqrt(propagation.MIDBAND_WAVELENGTH_M * _range_m(surface, middle_m))
    past_start, past_end = (
        smooth_step(0.5 + (x_m - middle_m[..., 0] - end_m) / zone_m)
        for end_m in (surface.from_m, surface.to_m)
    )
    return past_start - past_end
