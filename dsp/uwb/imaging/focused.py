"""One spectrum for a whole passage: all its looks at a tag, added in phase along the track."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.decibels import decibels
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel, angle_terms, usual_reflection
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.track import aperture_weights
from dsp.uwb.tag.bends import BendErrors
from dsp.uwb.tag.formats import FORMAT_1, TagFormat


@dataclass(frozen=True, eq=False)
class Focused:
    """spectrum = sensitivity x the tag's reflection + clutter + noise.

    The code begins near delay 0. Every term is divided by the echoes' envelope, so that the clutter
    is equally strong at every frequency.
    """

    frequency_hz: Reals
    spectrum: Complexes
    sensitivity: Complexes
    mismatch: Complexes
    batch: Reals
    noise_variance: Reals
    tag_format: TagFormat = FORMAT_1
    # (points, points): of the clutter and noise, where the looks were many enough to measure it
    covariance: Complexes | None = None
    bend_errors: BendErrors | None = None

    @cached_property
    def usual_echo(self) -> Complexes:
        """The size of the tag's term of the spectrum, averaged over all IDs."""
        return self.sensitivity * usual_reflection(self.frequency_hz, self.tag_format)

    def likeness(self, other: Complexes) -> float:
        """The squared correlation, 0 to 1, of its code with another spectrum, at the best delay."""
        axis = delay_axis(self.frequency_hz)
        code = axis.gated(self.spectrum, -1e-9, self.tag_format.code_s + 1e-9)
        other = other * axis.window
        match = np.abs(np.fft.ifft(code * other.conj(), 4 * axis.bins, norm="forward")).max()
        return float((match / np.linalg.norm(code) / np.linalg.norm(other)) ** 2)

    @property
    def rise_db(self) -> float:
        """How much the power rises from the end of the silent delay line to the code."""
        axis = delay_axis(self.frequency_hz)
        code, line = axis.between(0, self.tag_format.code_s), axis.between(-2.5e-9, -0.9e-9)
        gates = np.array([code / code.sum(), line / line.sum()])
        code_db, line_db = decibels(gates @ axis.profile(self.spectrum))
        return float(code_db - line_db)

    @cached_property
    def over_clutter_db(self) -> float:
        """The power at the code's delays, over the clutter and noise measured there."""
        assert self.covariance is not None
        axis = delay_axis(self.frequency_hz)
        code_gate = axis.between(-0.4e-9, self.tag_format.code_s + 0.6e-9)
        tapered = self.covariance * np.outer(axis.window, axis.window)
        clutter = np.vdot(axis.covariance(code_gate), tapered).real / (axis.bins * axis.window.size)
        return float(decibels(axis.profile(self.spectrum) @ code_gate / clutter))


def focus(echoes: Echoes, link: LinkModel, aperture: Aperture) -> Focused:
    """Back-projection: each point is turned back by its distance's phase, weighted and summed."""
    sweeps, distance_m, sine_squared = aperture.sweeps, aperture.distance_m, aperture.sine_squared
    steering = phasor(2 * WAVENUMBER_PER_HZ * sweeps.frequency_hz * distance_m)
    weights = aperture_weights(sine_squared) * steering
    # A load's flat face, and the room that it hides, look the same in every sweep.
    # Weights that sum to nearly nothing cancel them, at little cost to a tag that moves.
    weights -= weights.sum(axis=0) / (len(weights) + 1)
    weights /= np.sqrt((np.abs(weights) ** 2).sum(axis=0) + 0.02) * echoes.envelope
    by_term = (angle_terms(sine_squared) * (weights * steering.conj() / distance_m**2)).sum(axis=1)
    averaged = sweeps.sweep_s / echoes.sweeps.sweep_s
    return Focused(
        sweeps.frequency_hz,
        (weights * sweeps.s21).sum(axis=0),
        (by_term * link.terms).sum(axis=0),
        link.mismatch,
        link.batch,
        echoes.noise_variance / averaged / echoes.envelope**2,
        link.tag_format,
        bend_errors=link.bend_errors,
    )
