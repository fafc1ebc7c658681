"""What the decoder does not know of a tag beside its symbols, and what is usual for each."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from dsp.arrays import Reals
from dsp.line.code import LEVELS_OHM
from dsp.line.settings import LineSettings

LEVEL_STEP = float(np.diff(np.log(LEVELS_OHM)).mean())
DB_PER_NEPER = 8.686
LOAD_ECHO_DELAYS_S = 75e-12 * np.arange(6)


class Unknown(IntEnum):
    """Places in the vector of unknowns. The load's echoes follow, then each section's offset."""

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


LOAD_ECHOES = slice(len(Unknown), len(Unknown) + LOAD_ECHO_DELAYS_S.size)
OFFSETS = slice(LOAD_ECHOES.stop, None)


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Reals
    spread: Reals  # one standard deviation

    def with_offsets(self, sections: int) -> "Prior":
        """Lets each section leave its level."""
        return Prior(
            np.append(self.mean, np.zeros(sections)),
            np.append(self.spread, np.full(sections, LEVEL_STEP / 4)),
        )

    def sigmas(self, values: Reals) -> Reals:
        """How unusual each unknown is, of those that this prior covers."""
        return (values[: self.mean.size] - self.mean) / self.spread


@lru_cache(maxsize=4)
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
        *[(0, 0.02)] * LOAD_ECHO_DELAYS_S.size,
    ]
    mean, spread = np.array(rows).T
    return Prior(mean, spread)
