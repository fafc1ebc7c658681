"""A real tag's reflection: lossy sections, step parasitics, a connector and an imperfect load.

Impedances are in units of 50 ohm, and a level is u = ln(Z / 50).
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Band
from dsp.line.code import LEVELS_OHM, PORT_OHM
from dsp.line.settings import LineSettings

LEVELS = np.log(np.array(LEVELS_OHM) / PORT_OHM)
LEVEL_STEP = float(np.diff(LEVELS).mean())
_LOAD_ECHO_DELAYS_S = 75e-12 * np.arange(6)


class Unknown(IntEnum):
    """Places in the vector of unknowns. The load's echoes follow, then any section offsets."""

    LOSS = 0  # nepers a section, at the design frequency
    STRETCH = 1  # of every section's delay
    DISPERSION = 2
    LEVEL_SCALE = 3
    LEVEL_SHIFT = 4
    STEP_SERIES_S = 5  # L / 50 ohm, for a jump of 1 in u
    STEP_SHUNT_S = 6  # C x 50 ohm, likewise
    FEED_DELAY_S = 7  # one way
    FEED_LEVEL = 8
    FEED_SERIES_S = 9
    FEED_SHUNT_S = 10
    LOSS_CURVE = 11  # copper, laminate and radiation each have their own law of frequency


LOAD_ECHOES = slice(len(Unknown), len(Unknown) + _LOAD_ECHO_DELAYS_S.size)
OFFSETS = slice(LOAD_ECHOES.stop, None)


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Reals
    spread: Reals  # one standard deviation

    def with_offsets(self, sections: int) -> "Prior":
        """Lets each section leave its level."""
        return Prior(
            np.r_[self.mean, np.zeros(sections)], np.r_[self.spread, [LEVEL_STEP / 4] * sections]
        )


def prior_for(settings: LineSettings) -> Prior:
    """What etching, laminates and connectors allow, scaled from RO4003C, 0.813 mm, 5 GHz."""
    thickness, frequency = settings.height_mm / 0.813, settings.design_ghz / 5
    loss = 1.4 * settings.tan_d + 0.0035 / (thickness * frequency**0.5)
    # The strip's own dispersion, less the fall in permittivity that goes with dielectric loss.
    dispersion = 0.0085 * (thickness * frequency * settings.eps_r / 3.38) ** 1.2
    rows = [
        (loss, 0.55 * loss),
        (0, 0.01),
        (dispersion - 0.5 * settings.tan_d, max(0.005, 0.7 * dispersion)),
        (0, 0.03),
        (0, 0.02),
        (1e-12 * thickness, 1e-12 * thickness),
        (1.5e-12 * thickness, 1.5e-12 * thickness),
        (60e-12, 100e-12),
        (0, 0.03),
        (1e-12, 2e-12),
        (1.5e-12, 3e-12),
        (0, 0.4 * loss),
        *[(0, 0.02)] * _LOAD_ECHO_DELAYS_S.size,
    ]
    mean, spread = np.array(rows).T
    return Prior(mean, spread)


def section_exponent(band: Band, values: Reals) -> Complexes:
    """gamma x length of one section, (points,)."""
    x = band.x
    loss = values[Unknown.LOSS] * x**0.8 + values[Unknown.LOSS_CURVE] * x * (x - 0.7)
    phase = np.pi * x * (1 + values[Unknown.STRETCH] + values[Unknown.DISPERSION] * (x - 1))
    return np.asarray(loss + 1j * phase)


def true_levels(nominal: Reals, values: Reals) -> Reals:
    return np.asarray((1 + values[Unknown.LEVEL_SCALE]) * nominal + values[Unknown.LEVEL_SHIFT])


@lru_cache(maxsize=4)
def _load_echo_phases(band: Band) -> Complexes:
    return np.exp(-1j * np.outer(_LOAD_ECHO_DELAYS_S, band.omega))


class Chain:
    """Voltages and currents all along one tag, which give S11 and all of its derivatives."""

    def __init__(self, band: Band, symbols: Integers, values: Reals) -> None:
        nominal = LEVELS[symbols]
        self._band, self._nominal, self._values = band, nominal, values
        jw = 1j * band.omega
        levels = true_levels(nominal, values) + (values[OFFSETS] if values[OFFSETS].size else 0)
        self._impedance = impedance = np.exp(levels)[:, None]
        self._jumps = np.diff(nominal, prepend=0, append=0) ** 2
        half_series = np.outer(self._jumps, jw * values[Unknown.STEP_SERIES_S] / 2)
        shunt = np.outer(self._jumps, jw * values[Unknown.STEP_SHUNT_S])
        growth = np.exp(section_exponent(band, values))
        decay = 1 / growth
        cosh, sinh = (growth + decay) / 2, (growth - decay) / 2

        # ABCD matrices of each step's tee, then of each step with the section behind it.
        tee_a = 1 + half_series * shunt
        tee_b = half_series * (1 + tee_a)
        line_b, line_c = impedance * sinh, sinh * (1 / impedance)
        a, b = tee_a[:-1] * cosh + tee_b[:-1] * line_c, tee_a[:-1] * line_b + tee_b[:-1] * cosh
        c, d = shunt[:-1] * cosh + tee_a[:-1] * line_c, shunt[:-1] * line_b + tee_a[:-1] * cosh

        # Row k is just before step k, which is the far end of section k - 1.
        self._volts = volts = np.empty_like(shunt)
        self._amps = amps = np.empty_like(shunt)
        load = values[LOAD_ECHOES] @ _load_echo_phases(band)
        volts[-1] = tee_a[-1] * (1 + load) + tee_b[-1] * (1 - load)
        amps[-1] = shunt[-1] * (1 + load) + tee_a[-1] * (1 - load)
        for k in reversed(range(nominal.size)):
            volts[k] = a[k] * volts[k + 1] + b[k] * amps[k + 1]
            amps[k] = c[k] * volts[k + 1] + d[k] * amps[k + 1]
        self._line = (cosh, line_b, line_c)

        self._feed_amps = amps[0] + jw * values[Unknown.FEED_SHUNT_S] * volts[0]
        self._feed_volts = volts[0] + jw * values[Unknown.FEED_SERIES_S] * self._feed_amps
        self._feed_z = np.exp(values[Unknown.FEED_LEVEL])
        angle = band.omega * values[Unknown.FEED_DELAY_S]
        cos, j_sin = np.cos(angle), 1j * np.sin(angle)
        self._port_volts = cos * self._feed_volts + j_sin * self._feed_z * self._feed_amps
        self._port_amps = cos * self._feed_amps + j_sin / self._feed_z * self._feed_volts
        self.s11: Complexes = (self._port_volts - self._port_amps) / (
            self._port_volts + self._port_amps
        )

    def there_and_back(self) -> Complexes:
        """What a reflection at the load is multiplied by on its way to the port."""
        return np.asarray(4 / (self._port_volts + self._port_amps) ** 2)

    def jacobian(self) -> Complexes:
        """dS11 by unknown, (unknowns, points).

        By reciprocity a small series dZ changes S11 in proportion to I^2 dZ, and a shunt dY to
        -V^2 dY, so one pass along the tag serves every unknown.
        """
        band, values, x = self._band, self._values, self._band.x
        jw = 1j * band.omega
        volts, amps = self._volts, self._amps
        cosh, line_b, line_c = self._line
        volts_squared, amps_squared = volts * volts, amps * amps
        near_power = (cosh * volts[1:] + line_b * amps[1:]) * (line_c * volts[1:] + cosh * amps[1:])
        by_level = near_power - volts[1:] * amps[1:]
        impedance = self._impedance[:, 0]
        by_exponent = impedance @ amps_squared[1:] - (1 / impedance) @ volts_squared[1:]
        feed_volts, feed_amps = self._feed_volts, self._feed_amps

        rows = np.empty((values.size, x.size), complex)
        rows[Unknown.LOSS] = by_exponent * x**0.8
        rows[Unknown.LOSS_CURVE] = by_exponent * x * (x - 0.7)
        rows[Unknown.STRETCH] = by_exponent * 1j * np.pi * x
        rows[Unknown.DISPERSION] = rows[Unknown.STRETCH] * (x - 1)
        rows[Unknown.LEVEL_SCALE] = self._nominal @ by_level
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
        if values[OFFSETS].size:
            rows[OFFSETS] = by_level
        return np.asarray(rows * (self.there_and_back() / 2))
