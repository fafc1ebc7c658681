"""The tag's antenna, from a table of its match and its pattern."""

import json
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from dsp.arrays import Complexes, Integers, Reals
from dsp.plan import SweepPlan

_ROLL_OFF_HZ = 0.5e9  # outside its table the antenna fades over this much


class TagAntenna:
    """The file holds `f` in Hz, `angles` in degrees off broadside along the track, and, each as
    [real, imaginary], `s11` by frequency and `v` by frequency and angle. v is the far field,
    scaled so that |v|^2 is the realised gain.
    """

    def __init__(self, path: Path) -> None:
        table = json.loads(path.read_text())
        self._frequency_hz = np.array(table["f"])
        # A quarter turn away it is edge on, and nothing is seen.
        self._angle_rad = np.radians([-90, *table["angles"], 90])
        s11, field = (
            np.array(table[key][0]) + 1j * np.array(table[key][1]) for key in ("s11", "v")
        )
        self._s11 = CubicSpline(self._frequency_hz, s11)
        self._field = CubicSpline(self._frequency_hz, np.pad(field, ((0, 0), (1, 1))))
        self._on_grid = lru_cache(maxsize=4)(self._resample)

    def s11(self, plan: SweepPlan) -> Complexes:
        return self._on_grid(plan)[0]

    def field(self, plan: SweepPlan, index: Integers, angle_rad: Reals) -> Complexes:
        """v at each of these points of the sweep, each seen from its own angle."""
        table = self._on_grid(plan)[1]
        place = np.interp(angle_rad, self._angle_rad, np.arange(self._angle_rad.size))
        below = np.minimum(place.astype(int), self._angle_rad.size - 2)
        share = place - below
        return np.asarray((1 - share) * table[index, below] + share * table[index, below + 1])

    def _resample(self, plan: SweepPlan) -> tuple[Complexes, Complexes]:
        within_hz = np.clip(plan.frequency_hz, *self._frequency_hz[[0, -1]])
        fade = np.exp(-(((plan.frequency_hz - within_hz) / _ROLL_OFF_HZ) ** 2))
        return self._s11(within_hz), self._field(within_hz) * fade[:, None]


@cache
def usual_antenna() -> TagAntenna:
    return TagAntenna(Path(__file__).with_name("tag_antenna.json"))
