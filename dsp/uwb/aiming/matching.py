"""How well an echo matches a known tag, as designed and as it might have been mis-made.

With no calibration, the cables and antennas are stood in for by a gain that may vary slowly across
the band. Each way of making the tag is then tried at every delay, by least squares.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.decibels import decibels
from dsp.line.code import PORT_OHM
from dsp.uwb.aiming.views import ViewBand
from dsp.uwb.tag.formats import TagFormat

_GAIN_TERMS = 4
_STRETCHES = np.arange(-0.1, 0.16, 0.0025)  # FR-4 in place of RO4003C is about +0.1
_NEAR_STRETCHES = np.arange(-0.015, 0.021, 0.0025)
_OPEN_ENDS = 0.9 * np.exp(2j * np.pi * np.arange(8) / 8)  # the phase depends on the pad
_LOSS_PER_CYCLE = 0.012  # nepers, of a common microwave laminate
_MARGIN_S, _BOARD_S = 0.5e-9, 1.5e-9
_ANTENNA_S = (-0.5e-9, 1.2e-9)  # from the board's echo to the antenna's terminals
_DELAY_ERROR_S = (-3.5e-9, 2.5e-9)  # the strongest echo may be that of whatever holds the tag


class TagBuild(Enum):
    AS_DESIGNED = auto()
    NO_LOAD = auto()
    REVERSED = auto()


@dataclass(frozen=True)
class TagMatch:
    fit_db: float  # what the tag explains, over what it leaves
    stretch: float  # of its delays, as a share


class Templates:
    """Of one ID, on one band."""

    def __init__(self, tag_format: TagFormat, tag_id: int, band: ViewBand) -> None:
        self._band, self._format = band, tag_format
        ohm, matched = np.array(tag_format.impedances_ohm(tag_id), float), np.zeros(1, complex)
        self._whole = self._gate(-_MARGIN_S, 1.1 * tag_format.code_s + _MARGIN_S)
        self._bases = {
            build: self._basis(self._gained(self._reflections(*made, _STRETCHES)), self._whole)
            for build, made in {
                TagBuild.AS_DESIGNED: (ohm, matched),
                TagBuild.NO_LOAD: (ohm, _OPEN_ENDS),
                TagBuild.REVERSED: (ohm[::-1], matched),
            }.items()
        }
        # With no delay line, the board's own echo hides the code's start, and what the antenna
        # sends round again lies on top of the code.
        once = self._reflections(ohm, matched, _NEAR_STRETCHES)
        rounds = [self._gained(once), *(self._gained(once**k)[..., :2, :] for k in (2, 3))]
        self._tail = self._gate(_BOARD_S, 1.6 * tag_format.code_s)
        self._undelayed = self._basis(np.concatenate(rounds, axis=-2), self._tail)

    def delayed(self, echo: Complexes, board_bin: int, build: TagBuild) -> TagMatch:
        """With its code a delay line behind the echo at `board_bin`, give or take."""
        first, last = (self._band.bins_in(self._format.delay_s + s) for s in _DELAY_ERROR_S)
        starts = board_bin + np.arange(first, last)
        return _best(echo, starts, self._whole, self._bases[build], _STRETCHES)

    def undelayed(self, echo: Complexes, board_bin: int) -> TagMatch:
        starts = board_bin + np.arange(*map(self._band.bins_in, _ANTENNA_S))
        return _best(echo, starts, self._tail, self._undelayed, _NEAR_STRETCHES)

    def _gate(self, first_s: float, last_s: float) -> Integers:
        """Bins from the start mark's. The echo is oversampled, so every second bin is enough."""
        return np.arange(self._band.bins_in(first_s), self._band.bins_in(last_s), 2)

    def _gained(self, reflections: Complexes) -> Complexes:
        """(ends, stretches, gain terms, points)."""
        across = np.linspace(-1, 1, self._band.points)
        gains = np.polynomial.legendre.legvander(across, _GAIN_TERMS - 1).T
        return np.asarray(reflections[..., None, :] * gains)

    def _basis(self, spectra: Complexes, gate: Integers) -> Complexes:
        """Orthonormal rows, which give an echo's share in each model."""
        models = self._band.echo(spectra)[..., gate].swapaxes(-1, -2)
        return np.asarray(np.linalg.qr(models).Q.conj().swapaxes(-1, -2))

    def _reflections(self, ohm: Reals, ends: Complexes, stretches: Reals) -> Complexes:
        """At the start mark, (ends, stretches, points)."""
        cycles = np.outer(1 + stretches, self._band.frequency_hz * self._format.section_s)
        there_and_back = np.exp(-(2j * np.pi + _LOSS_PER_CYCLE) * cycles)
        levels = np.r_[PORT_OHM, ohm, PORT_OHM]
        steps = np.diff(levels) / (levels[1:] + levels[:-1])
        beyond = ends[:, None, None] * np.ones_like(there_and_back)
        for step in steps[:0:-1]:
            beyond = there_and_back * (step + beyond) / (1 + step * beyond)
        return np.asarray((steps[0] + beyond) / (1 + steps[0] * beyond))


def _best(
    echo: Complexes, starts: Integers, gate: Integers, basis: Complexes, stretches: Reals
) -> TagMatch:
    parts = echo.take(gate[:, None] + starts, mode="wrap")
    explained = (np.abs(basis @ parts) ** 2).sum(axis=-2).max(axis=0)  # (stretches, starts)
    left = np.maximum((np.abs(parts) ** 2).sum(axis=0) - explained, 1e-30)
    fits_db = decibels(explained / left)
    return TagMatch(float(fits_db.max()), float(stretches[fits_db.max(axis=1).argmax()]))
