"""What the decoder does not know of a tag beside its symbols, and what is usual for each."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsp.arrays import Reals
from dsp.line.board.finishes import NICKEL_LOSS
from dsp.line.code import LEVELS_OHM
from dsp.line.settings import LineSettings

LEVEL_STEP = float(np.diff(np.log(LEVELS_OHM)).mean())  # in u = ln(Z / 50 ohm)
DB_PER_NEPER = 8.686
LOAD_ECHO_DELAYS_S = 75e-12 * np.arange(6)  # an imperfect load, as the taps of an FIR filter

# The board that the figures below describe: RO4003C.
_REFERENCE_HEIGHT_MM, _REFERENCE_GHZ, _REFERENCE_EPS_R = 0.813, 5, 3.55
_COPPER_LOSS = 0.0035  # nepers a section
_DIELECTRIC_LOSS = 1.4  # nepers a section over tan_d: pi / 2, times the substrate's filling factor
_DISPERSION = 0.0085  # the microstrip's own
_PROCESS_STRETCH = 0.022  # of a strip drawn for 3.38, on 3.55


class Unknown(IntEnum):
    """Places in the vector of unknowns. The load's echoes follow, then each section's offset."""

    LOSS = 0  # nepers a section, at the design frequency
    STRETCH = 1  # the relative error of every section's delay
    DISPERSION = 2  # its slope against frequency over design frequency
    LEVEL_SCALE = 3  # true u = (1 + scale) nominal u + shift
    LEVEL_SHIFT = 4
    STEP_SERIES_S = 5  # L / 50 ohm of a step in width, over the square of its jump in u
    STEP_SHUNT_S = 6  # C x 50 ohm, likewise
    FEED_DELAY_S = 7  # one way
    FEED_LEVEL = 8  # u of the feed
    FEED_SERIES_S = 9  # L / 50 ohm of the launch
    FEED_SHUNT_S = 10  # C x 50 ohm of the launch
    LOSS_CURVE = 11  # copper, laminate and radiation each have their own law of frequency


LOAD_ECHOES = slice(len(Unknown), len(Unknown) + LOAD_ECHO_DELAYS_S.size)
OFFSETS = slice(LOAD_ECHOES.stop, None)


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent Gaussian priors, in the order of the vector of unknowns."""

    mean: Reals
    spread: Reals  # one standard deviation

    def with_offsets(self, sections: int) -> "Prior":
        """Lets each section leave its level."""
        return Prior(
            np.append(self.mean, np.zeros(sections)),
            np.append(self.spread, np.full(sections, LEVEL_STEP / 4)),
        )

    def sigmas(self, values: Reals) -> Reals:
        """The z-score of each unknown that this prior covers."""
        return (values[: self.mean.size] - self.mean) / self.spread


class _Normal(NamedTuple):
    mean: float
    sd: float


@lru_cache(maxsize=4)
def prior_for(settings: LineSettings) -> Prior:
    """What etching, laminates and connectors allow, scaled from the reference board."""
    thickness = settings.height_mm / _REFERENCE_HEIGHT_MM
    frequency = settings.design_ghz / _REFERENCE_GHZ
    # Copper loss a metre grows as sqrt(f) / h, and a section's length falls as 1 / f.
    conductor_loss = _COPPER_LOSS * (1 + NICKEL_LOSS * (settings.finish == "enig"))
    loss = _DIELECTRIC_LOSS * settings.tan_d + conductor_loss / (thickness * frequency**0.5)
    dispersion = _DISPERSION * (thickness * frequency * settings.eps_r / _REFERENCE_EPS_R) ** 1.2
    # Dielectric loss goes with a permittivity that falls with frequency (Kramers-Kronig).
    net_dispersion = dispersion - 0.5 * settings.tan_d
    step_series_s, step_shunt_s = 1e-12 * thickness, 1.5e-12 * thickness
    priors = {
        Unknown.LOSS: _Normal(mean=loss, sd=0.55 * loss),  # the copper's roughness is unknown
        Unknown.STRETCH: _Normal(mean=0, sd=0.01),  # 2 % in permittivity
        Unknown.DISPERSION: _Normal(mean=net_dispersion, sd=max(0.005, 0.7 * dispersion)),
        Unknown.LEVEL_SCALE: _Normal(mean=0, sd=0.03),  # etching moves narrow strips the most
        Unknown.LEVEL_SHIFT: _Normal(mean=0, sd=0.02),  # 2 % in every impedance
        Unknown.STEP_SERIES_S: _Normal(mean=step_series_s, sd=step_series_s),
        Unknown.STEP_SHUNT_S: _Normal(mean=step_shunt_s, sd=step_shunt_s),
        Unknown.FEED_DELAY_S: _Normal(mean=60e-12, sd=100e-12),  # a connector and a short strip
        Unknown.FEED_LEVEL: _Normal(mean=0, sd=0.03),  # 50 ohm, to 1.5 ohm
        Unknown.FEED_SERIES_S: _Normal(mean=1e-12, sd=2e-12),  # 0.05 nH
        Unknown.FEED_SHUNT_S: _Normal(mean=1.5e-12, sd=3e-12),  # 30 fF
        Unknown.LOSS_CURVE: _Normal(mean=0, sd=0.4 * loss),
    }
    load_echoes = [_Normal(mean=0, sd=0.02)] * LOAD_ECHO_DELAYS_S.size  # each 34 dB down
    mean, spread = np.array([*(priors[unknown] for unknown in Unknown), *load_echoes]).T
    return Prior(mean, spread)


@lru_cache(maxsize=4)
def slower_prior(usual: Prior) -> Prior:
    """For a board drawn for its laminate's process permittivity, 5 % under the real one."""
    mean = usual.mean.copy()
    mean[Unknown.STRETCH] += _PROCESS_STRETCH
    mean[Unknown.LEVEL_SHIFT] -= _PROCESS_STRETCH
    return Prior(mean, usual.spread)
