"""A real tag's reflection: lossy sections, step parasitics, a connector and an imperfect load.

Impedances are in units of 50 ohm, and a level is u = ln(Z / 50). Arrays with a row for each
section are in single precision, which is far below any noise and much faster.
"""

from functools import cached_property, lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Grid
from dsp.line.code import LEVELS_OHM, PORT_OHM
from dsp.line.unknowns import LOAD_ECHO_DELAYS_S, LOAD_ECHOES, OFFSETS, Unknown
from dsp.phasors import joined, phasor

LEVELS = np.log(np.array(LEVELS_OHM) / PORT_OHM)
_OF_EXPONENT = [Unknown.LOSS, Unknown.LOSS_CURVE, Unknown.STRETCH, Unknown.DISPERSION]
_LOSS_PIVOT = 0.7  # the middle of the band, about which LOSS_CURVE tilts the loss


@lru_cache(maxsize=4)
def _exponent_shapes(band: Grid) -> Complexes:
    """What each of `_OF_EXPONENT` adds to a section's exponent, (unknowns, points)."""
    x = band.x
    # Loss lies between copper's law, x^0.5, and the dielectric's, x. A half wave turns by pi x.
    return np.array([x**0.8, x * (x - _LOSS_PIVOT), 1j * np.pi * x, 1j * np.pi * x * (x - 1)])


def section_exponent(band: Grid, values: Reals) -> Complexes:
    """gamma x length of one section, (points,)."""
    shapes = _exponent_shapes(band)
    return np.asarray(shapes[2] + values[_OF_EXPONENT] @ shapes)


def design_loss(values: Reals) -> float:
    """Of one section at the design frequency, one way, in nepers."""
    return float(values[Unknown.LOSS] + (1 - _LOSS_PIVOT) * values[Unknown.LOSS_CURVE])


def true_levels(nominal: Reals, values: Reals) -> Reals:
    return np.asarray((1 + values[Unknown.LEVEL_SCALE]) * nominal + values[Unknown.LEVEL_SHIFT])


def step_tees(band: Grid, jumps: Reals, values: Reals) -> tuple[Reals, Reals, Reals]:
    """A step in width as a tee of L/2, C and L/2, whose ABCD matrix is (a, jb; jc, a).

    `jumps` are the squared changes of level, and shaped (..., 1).
    """
    omega = band.omega.astype(np.float32)
    reactance = jumps * (omega * float(values[Unknown.STEP_SERIES_S] / 2))
    c = jumps * (omega * float(values[Unknown.STEP_SHUNT_S]))
    a = 1 - reactance * c
    return a, reactance * (1 + a), c


@lru_cache(maxsize=4)
def _load_echo_phases(band: Grid) -> Complexes:
    return phasor(-np.outer(LOAD_ECHO_DELAYS_S, band.omega))


class Chain:
    """Voltages and currents all along one tag, which give S11 and all of its derivatives.

    ABCD matrices are cascaded from the load back to the port.
    """

    def __init__(self, band: Grid, symbols: Integers, values: Reals) -> None:
        self._band, self._nominal = band, LEVELS[symbols]
        levels = true_levels(self._nominal, values) + values[OFFSETS][: symbols.size]
        self._impedance = impedance = np.exp(levels, dtype=np.float32)[:, None]
        with_ports = np.concatenate([[0], self._nominal, [0]], dtype=np.float32)
        self._jumps = (with_ports[1:] - with_ports[:-1]) ** 2
        a, b, c = step_tees(band, self._jumps[:, None], values)
        exponent = section_exponent(band, values)
        # A line's ABCD matrix is (cosh, Z sinh; sinh / Z, cosh) of its gamma x length.
        growth = phasor(exponent.imag) * np.exp(exponent.real, dtype=np.float32)
        cosh = (growth + np.reciprocal(growth)) / 2
        sinh = growth - cosh
        line_b, line_c = impedance * sinh, sinh * (1 / impedance)
        self._exponent, self._line = exponent, (cosh, line_b, line_c)

        # ABCD matrices of each step with the section behind it, as (sections, column, row).
        links = np.empty((symbols.size, 2, 2, band.x.size), np.complex64)
        tee_a, tee_b, tee_c = a.astype(np.complex64), joined(0, b), joined(0, c)
        for column, (volts, amps) in enumerate([(cosh, line_c), (line_b, cosh)]):
            np.add(tee_a[:-1] * volts, tee_b[:-1] * amps, out=links[:, column, 0])
            np.add(tee_c[:-1] * volts, tee_a[:-1] * amps, out=links[:, column, 1])

        # Row k is (V, I) just before step k, which is the far end of section k - 1. A wave of 1
        # meets the load, so there V = 1 + its reflection and I = 1 - its reflection.
        states = np.empty((symbols.size + 1, 2, 1, band.x.size), np.complex64)
        load = values[LOAD_ECHOES].astype(np.float32) @ _load_echo_phases(band)
        states[-1, 0] = tee_a[-1] * (1 + load) + tee_b[-1] * (1 - load)
        states[-1, 1] = tee_c[-1] * (1 + load) + tee_a[-1] * (1 - load)
        for k in reversed(range(symbols.size)):
            terms = links[k] * states[k + 1]
            np.add(terms[0], terms[1], out=states[k, :, 0])
        self._volts, self._amps = states[:, 0, 0], states[:, 1, 0]

        # The feed: the launch's shunt C and series L, then a lossless line to the port.
        jw = 1j * band.omega
        self._feed_amps = self._amps[0] + jw * values[Unknown.FEED_SHUNT_S] * self._volts[0]
        self._feed_volts = self._volts[0] + jw * values[Unknown.FEED_SERIES_S] * self._feed_amps
        self._feed_z = np.exp(values[Unknown.FEED_LEVEL])
        feed = phasor(band.omega * values[Unknown.FEED_DELAY_S])
        cos, j_sin = feed.real, 1j * feed.imag
        self._port_volts = cos * self._feed_volts + j_sin * self._feed_z * self._feed_amps
        self._port_amps = cos * self._feed_amps + j_sin / self._feed_z * self._feed_volts
        # The incident wave is (V + I) / 2, and the reflected one (V - I) / 2.
        per_incident = 1 / (self._port_volts + self._port_amps)
        self.s11: Complexes = (self._port_volts - self._port_amps) * per_incident
        # What a reflection at the load is multiplied by on its way to the port.
        self.there_and_back: Complexes = 4 * per_incident**2

    @cached_property
    def jacobian(self) -> Complexes:
        """dS11 by unknown, (unknowns, points).

        This is the adjoint method. By reciprocity, a small series dZ and shunt dY anywhere give
        dS11 = (I^2 dZ - V^2 dY) / 2 for an incident wave of 1, so one pass serves every unknown.
        """
        band, jw = self._band, 1j * self._band.omega
        volts, amps = self._volts.copy(), self._amps.copy()  # contiguous rows are faster
        cosh, line_b, line_c = self._line
        volts_squared, amps_squared = volts * volts, amps * amps
        # Summed along a section, that is V I at its near end less V I at its far end for a change
        # of level, and Z I^2 - V^2 / Z, the same all along it, for a change of exponent.
        near_power = (cosh * volts[1:] + line_b * amps[1:]) * (line_c * volts[1:] + cosh * amps[1:])
        by_level = near_power - volts[1:] * amps[1:]
        impedance = self._impedance[:, 0]
        by_exponent = impedance @ amps_squared[1:] - (1 / impedance) @ volts_squared[1:]
        feed_volts, feed_amps = self._feed_volts, self._feed_amps

        rows = np.empty((OFFSETS.start + len(by_level), band.x.size), np.complex64)
        rows[_OF_EXPONENT] = by_exponent * _exponent_shapes(band)
        rows[Unknown.LEVEL_SCALE] = self._nominal.astype(np.float32) @ by_level
        rows[Unknown.LEVEL_SHIFT] = by_level.sum(axis=0)
        rows[Unknown.STEP_SERIES_S] = jw * (self._jumps @ amps_squared)
        rows[Unknown.STEP_SHUNT_S] = -jw * (self._jumps @ volts_squared)
        rows[Unknown.FEED_DELAY_S] = jw * (
            self._feed_z * feed_amps**2 - feed_volts**2 / self._feed_z
        )
        rows[Unknown.FEED_LEVEL] = self._port_volts * self._port_amps - feed_volts * feed_amps
        rows[Unknown.FEED_SERIES_S] = jw * feed_amps**2
        rows[Unknown.FEED_SHUNT_S] = -jw * volts_squared[0]
        rows[LOAD_ECHOES] = 2 * _load_echo_phases(band)
        rows[OFFSETS] = by_level
        rows *= (self.there_and_back / 2).astype(np.complex64)
        return rows

    def span_slopes(self, spans: Reals) -> Complexes:
        """dS11 by a change of level within these spans, and by one of their delay, (2, points).

        `spans` are (starts, stops) in sections, shaped (spans, 2). The change of delay is taken out
        of the whole line again, since `Unknown.STRETCH` stands for that part.
        """
        sections = spans.astype(int)
        volts, amps = self._volts[1:], self._amps[1:] * self._impedance
        # V I at a place in a section, from the waves that go each way at its far end.
        onward, back = (volts + amps)[sections] / 2, (volts - amps)[sections] / 2
        growth = np.exp(2 * (sections + 1 - spans)[..., None] * self._exponent)
        power = (onward**2 * growth - back**2 / growth) / self._impedance[sections]
        by_level = (power[:, 0] - power[:, 1]).sum(axis=0)

        firsts = np.arange(len(volts))[:, None]
        shares = np.diff(np.clip(spans - firsts[..., None], 0, 1)).sum(axis=(1, 2))
        by_exponent = (shares - shares.mean()) @ ((amps**2 - volts**2) / self._impedance)
        by_delay = by_exponent * 1j * self._exponent.imag
        return np.asarray(np.array([by_level, by_delay]) * self.there_and_back / 2)
