"""Strip widths and lengths on a given substrate, by scikit-rf's microstrip model."""

from functools import lru_cache

import numpy as np
from skrf import Frequency
from skrf.media import MLine

from dsp.arrays import Complexes, Reals
from dsp.layout import Feature, Layout
from dsp.line.code import LEVELS_OHM, PORT_OHM
from dsp.line.settings import LineSettings

COPPER_MM = 0.035
_FEED_MM = 5.0
_MARGIN_HEIGHTS = 8  # of bare laminate beside the widest strip


def strip_waves(
    board: LineSettings, width_mm: Reals, frequency_hz: Reals, roughness_um: float = 1.0
) -> tuple[Complexes, Complexes]:
    """Impedance in ohm and propagation constant per mm, each (widths, frequencies)."""
    line = MLine(
        Frequency.from_f(frequency_hz, unit="Hz"),
        w=width_mm[:, None] * 1e-3,
        h=board.height_mm * 1e-3,
        t=COPPER_MM * 1e-3,
        ep_r=board.eps_r,
        tand=board.tan_d,
        f_epr_tand=board.design_hz,
        rough=roughness_um * 1e-6,
    )
    return line.z0_characteristic, line.gamma * 1e-3


@lru_cache(maxsize=8)
def strip_sizes(board: LineSettings) -> dict[int, tuple[float, float]]:
    """Width and half-wave length in mm, for each level and for the feed, by impedance."""
    wanted_ohm = [*LEVELS_OHM, PORT_OHM]
    width_mm = board.height_mm * np.geomspace(12, 0.05, 2000)
    impedance_ohm, gamma = strip_waves(board, width_mm, np.array([board.design_hz]))
    widths, lengths = (
        np.interp(wanted_ohm, impedance_ohm[:, 0].real, size).tolist()
        for size in (width_mm, np.pi / gamma[:, 0].imag)
    )
    return {
        ohm: (round(width, 3), round(length, 2))
        for ohm, width, length in zip(wanted_ohm, widths, lengths, strict=True)
    }


def line_layout(board: LineSettings, impedances_ohm: list[int]) -> Layout:
    sizes = strip_sizes(board)
    feed = (sizes[PORT_OHM][0], _FEED_MM)
    features, start_mm = [], 0.0
    for ohm in [PORT_OHM, *impedances_ohm, PORT_OHM]:
        width_mm, length_mm = feed if ohm == PORT_OHM else sizes[ohm]
        features.append(Feature(start_mm, length_mm, width_mm, label=f"{ohm} ohm"))
        start_mm = round(start_mm + length_mm, 3)
    return Layout(
        "etched",
        f"laminate of eps_r {board.eps_r:g} and tan d {board.tan_d:g}, "
        f"with {COPPER_MM * 1e3:g} um copper",
        length_mm=start_mm,
        width_mm=float(np.ceil(sizes[LEVELS_OHM[0]][0] + 2 * _MARGIN_HEIGHTS * board.height_mm)),
        thickness_mm=board.height_mm,
        features=tuple(features),
        notes=(
            "Solid ground plane on the back. No solder mask over the strip.",
            "The connector goes on the first edge (x = 0), a 50 ohm load on the other.",
            "Hold strip widths to 25 um.",
        ),
    )
