"""Dipoles solved by nec2c, to check the model against and to race it."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from dsp.arrays import Complexes
from dsp.crowding.geometry import Dipole, DipoleLayout

SEGMENTS = 51
# A row of the current table: segment, wire, centre and length, then the current.
_CURRENT = re.compile(r"^ *(\d+) +\d+(?: +-?\d+\.\d+){4} +(\S+E\S+) +(\S+E\S+) +\S+ +\S+$", re.M)


def feed_amps(
    layout: DipoleLayout, dipole: Dipole, frequency_hz: float, cards: list[str]
) -> Complexes:
    """The current at each dipole's middle, shape (the cards' executions, dipoles)."""
    reach_m = layout.axes * dipole.length_m / 2
    tips_m = np.hstack([layout.centres_m - reach_m, layout.centres_m + reach_m])
    wires = [
        f"GW {wire} {SEGMENTS} {' '.join(f'{m:.6f}' for m in tips)} {dipole.diameter_m / 2:g}"
        for wire, tips in enumerate(tips_m, start=1)
    ]
    deck = ["CE", *wires, "GE 0", f"FR 0 1 0 0 {frequency_hz / 1e6} 0", *cards, "EN", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(deck))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        rows = _CURRENT.findall(Path(folder, "out").read_text())
    middles = [row for row in rows if (int(row[0]) - 1) % SEGMENTS == SEGMENTS // 2]
    amps = [complex(float(real), float(imaginary)) for _, real, imaginary in middles]
    return np.reshape(amps, (-1, layout.size))


def nec_matrix(layout: DipoleLayout, dipole: Dipole, frequency_hz: float) -> Complexes:
    """One run fills and factors NEC's matrix once, and drives each dipole in turn."""
    cards = [f"EX 0 {wire + 1} {SEGMENTS // 2 + 1} 0 1 0\nXQ" for wire in range(layout.size)]
    return np.linalg.inv(feed_amps(layout, dipole, frequency_hz, cards))
