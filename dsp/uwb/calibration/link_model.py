"""What a calibration knows of a door: cables, amplifier and all three antennas together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import RadarScans
from dsp.plan import RadarPlan, StreamPlan
from dsp.uwb.imaging.track import MAX_SINE
from dsp.uwb.tag.bends import BendErrors
from dsp.uwb.tag.formats import FORMAT_1, TagFormat

ANGLE_TERMS = 4
_BEAM_DECAY = 4.0  # the terms share a typical beam, exp(-this x sine squared)


@dataclass(frozen=True, eq=False)
class LinkModel:
    """S21 x equaliser = response(angle) x reflection x exp(-2jk distance) / distance^2.

    The reflection is that of the tag's sections alone: the delay line is part of the link.
    """

    plan: StreamPlan
    equaliser: Complexes  # (points,): undoes the link's delay and dispersion, and a pulse's shape
    terms: Complexes  # (ANGLE_TERMS, points): the response is these, weighted by `angle_terms`
    mismatch: Complexes  # (points,): the tag antenna's reflection, seen from the start mark
    lead_s: float  # by how much the first echo, from the tag's face, precedes its code
    batch: Reals  # how the known tags' line unknowns differ from a nominal tag's
    tag_format: TagFormat = FORMAT_1
    window: RadarPlan | None = None  # a radar's; `plan` is then the band that its pulse fills
    zero_s: float = 0.0  # a radar's delay to a target at its antennas
    empty_power: float = 0.0  # see `front_ends.radar.empty_power`
    bend_errors: BendErrors | None = None  # of the known tags' boards, if they showed any

    @cached_property
    def on_axis(self) -> Complexes:
        return np.asarray(angle_terms(np.zeros(1))[:, 0] @ self.terms)

    @property
    def latest_s(self) -> float:
        """After the pulse leaves the antennas, the last moment that a radar's window holds."""
        assert self.window
        span_s = self.window.samples * RadarScans.SAMPLE_S
        return 1e-12 * self.window.start_ps + span_s - self.zero_s

    @cached_property
    def usual_echo(self) -> Complexes:
        """The size of a code's echo at 1 m, over all IDs."""
        return self.on_axis * usual_reflection(self.plan.frequency_hz, self.tag_format)


def usual_reflection(frequency_hz: Reals, tag_format: TagFormat) -> Reals:
    """Over all IDs. Half-wave sections vanish at their own period."""
    return np.asarray(0.1 + 0.6 * np.abs(np.sin(np.pi * frequency_hz * tag_format.section_s)))


def angle_terms(sine_squared: Reals) -> Reals:
    """Legendre polynomials across the view, times a typical beam: (ANGLE_TERMS, ...)."""
    across = 2 * np.minimum(sine_squared / MAX_SINE**2, 1) - 1
    legendre = np.polynomial.legendre.legvander(across, ANGLE_TERMS - 1)
    return np.asarray(np.moveaxis(legendre, -1, 0) * np.exp(-_BEAM_DECAY * sine_squared))
