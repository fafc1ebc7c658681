"""The solver's results, as tags that can pass a simulated door."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from drivers.files.captures import read_capture
from dsp.arrays import Complexes, Integers, Reals
from dsp.capture import Sweep, require_kind
from dsp.plan import SweepPlan
from dsp.uwb.tag.formats import FORMAT_2
from firmware_sim.dock.antenna import usual_antenna
from firmware_sim.dock.tag import BOARD_ECHO_M, AirTag
from firmware_sim.tags.line import Reflection

_STRETCH = 0.006  # at most, from copy to copy: 1.5 % in permittivity


@dataclass(frozen=True)
class SolvedTag:
    tag_id: int
    sections: int
    frequency_hz: Reals
    response: Complexes  # a meander's S11, or a whole tag's scattering length when crossed
    is_whole: bool

    def copy(self, rng: np.random.Generator) -> AirTag:
        solved_hz = self.frequency_hz / (1 + rng.uniform(-_STRETCH, _STRETCH))
        spline = CubicSpline(solved_hz, self.response)

        def response(frequency_hz: Reals) -> Complexes:
            return np.asarray(spline(np.clip(frequency_hz, solved_hz[0], solved_hz[-1])))

        if self.is_whole:
            return _WholeTag(response)
        board_echo_m = BOARD_ECHO_M if self.sections == FORMAT_2.sections else None
        return AirTag(response, usual_antenna(), board_echo_m)


class _WholeTag(AirTag):
    """It was solved from straight ahead. To each side, its echo follows the antenna's pattern."""

    def __init__(self, crossed_m: Reflection) -> None:
        self._crossed_m = crossed_m

    def scattering_length_m(self, plan: SweepPlan, index: Integers, angle_rad: Reals) -> Complexes:
        aside, ahead = (usual_antenna().field(plan, index, at) for at in (angle_rad, 0 * angle_rad))
        pattern = np.divide(aside, ahead, out=np.zeros_like(aside), where=np.abs(ahead) > 1e-3)
        # The door wants the root of the cross-section, without the quarter cycle by which any
        # antenna's echo lags: its other tags leave that out. It also halves a tag's echo for its
        # crossed antennas, which the solver has done already.
        root_rcs_m = 1j * np.sqrt(4 * np.pi) * self._crossed_m(plan.frequency_hz)[index]
        return np.asarray(2 * root_rcs_m * pattern**2)


def solved_tag(path: Path) -> SolvedTag:
    """From a file of benchmarks.full_wave.line or benchmarks.full_wave.whole."""
    heading = r"the (meander|whole) of uwb tag (\d+), (\d+) sections"
    [(part, tag_id, sections)] = re.findall(heading, path.read_text())
    if part == "whole":
        frequency_hz, real, imaginary, *_ = np.loadtxt(path, delimiter=",").T
        return SolvedTag(int(tag_id), int(sections), frequency_hz, real + 1j * imaginary, True)
    sweep = require_kind(read_capture(path), Sweep)
    return SolvedTag(int(tag_id), int(sections), sweep.frequency_hz, sweep.s11, False)
