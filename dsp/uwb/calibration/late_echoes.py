"""Late copies of every echo, such as those that go once more along a cable and back.

They are some 40 dB down. But a board echoes 25 dB more strongly than its code, so the copy of that
echo, 14 ns later with cables of 1.5 m, would spoil the code's last sections.
"""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Complexes
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.smoothing import power_of

_BOARD_S = (-2.5e-9, 5e-9)  # about its echo's peak, with whoever carries it
_LATE_S = (6e-9, 24e-9)
_PATCH_S = 0.4e-9
_MIN_OVER_CHANCE = 2.0  # of what the tags share, against what their own faults could give


def late_echo_response(link: LinkModel, residuals: Sequence[Complexes]) -> Complexes:
    """1, plus the copies. `residuals` are known tags' focused spectra, less their codes."""
    axis = delay_axis(link.plan.frequency_hz)
    board_zone = axis.between(_BOARD_S[0] - link.lead_s, _BOARD_S[1] - link.lead_s)
    echoes = np.fft.ifft(np.array(residuals) * axis.window, axis.bins)
    gate = axis.smoothed(board_zone, 0.6e-9)
    boards = np.fft.fft(echoes * gate)[:, : axis.window.size]
    rest = np.array(residuals) * axis.window - boards
    strength = power_of(boards / axis.window)
    ratios = rest * (boards / axis.window).conj() / (strength + 0.01 * strength.mean())
    copies = np.fft.ifft(ratios, axis.bins)
    shared = copies.mean(axis=0)
    by_chance = axis.smoothed(copies.var(axis=0, ddof=1), 2 * _PATCH_S) / len(copies)
    shared_power = axis.smoothed(power_of(shared), _PATCH_S)
    kept = np.maximum(1 - _MIN_OVER_CHANCE * by_chance / shared_power, 0)
    kept = axis.smoothed(kept * axis.between(*_LATE_S), _PATCH_S)
    late = np.fft.fft(shared * kept)[: axis.window.size]
    return np.asarray(1 + late * axis.window / (axis.window**2 + 0.02))
