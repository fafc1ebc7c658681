"""What covers a strip, and what that does to a wave on it. Both models are estimates."""

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.line.board.laminates import LaminateSettings

_VACUUM_OHM, _LIGHT_MM_S = 376.73, 299.792e9
# ENIG's nickel has about 3.5 times the surface resistance of copper. It plates the strip's top and
# sides, where about 30 % of the conductors' loss arises.
NICKEL_LOSS = 0.3 * (3.5 - 1)  # what it adds, over the loss of smooth copper
# Solder mask, 20 um thick and of permittivity 3.8, adds capacitance at a strip's edges, whatever
# its width. This is the added capacitance per metre on 0.813 mm RO4003C, in units of the vacuum's
# permittivity. It and the two exponents below are fitted to a field solution of the cross-section.
_MASK_CAPACITANCE, _MASK_TAN_D = 0.263, 0.025


def under_mask(
    board: LaminateSettings, frequency_hz: Reals, impedance_ohm: Complexes, gamma: Complexes
) -> tuple[Complexes, Complexes]:
    """What a bare strip's impedance and propagation constant per mm become."""
    effective_index = gamma.imag * _LIGHT_MM_S / (2 * np.pi * frequency_hz)
    bare_capacitance = _VACUUM_OHM * effective_index / impedance_ohm.real
    added = _MASK_CAPACITANCE * (0.813 / board.height_mm) ** 0.8 * (board.eps_r / 3.55) ** 0.25
    slower = np.sqrt(1 + added / bare_capacitance * (1 - 1j * _MASK_TAN_D))
    return impedance_ohm / slower, gamma * slower
