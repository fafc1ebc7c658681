"""Touchstone 1 and 2 files, through scikit-rf's parser (its `Network` may unpickle a file)."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.files.axes import unshared_points
from drivers.files.sweeps.touchstone_tidy import REFERENCE_OHM, SUFFIX, TidyCopy
from drivers.files.text import line_fault
from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep
from dsp.errors import InputError

NEGLIGIBLE = 1e-9  # -180 dB, far under any analyser's noise
_FAINT = 1e-4  # -80 dB, where noise keeps any measured magnitude from being steady
_MIN_POINTS_TO_JUDGE = 8
_OPTION_LINE = re.compile(r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+[ghsyz][ \t]", re.IGNORECASE | re.MULTILINE)
_WAVE_DEFINITION = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")


@dataclass(frozen=True, eq=False)
class TouchstoneFile:
    frequency_hz: Reals  # (points,)
    s: Complexes  # (points, ports, ports), against `reference_ohm`; NaN where left blank
    reference_ohm: Complexes  # (points, ports)
    wave_definition: str

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    @property
    def parameters(self) -> list[str]:
        """Those that were measured: a one-way analyser leaves the rest blank, or fills them in."""
        held = np.isfinite(self.s).all(axis=0) & ~self._fillers
        comma = "," if self.ports > 9 else ""
        return [f"S{out + 1}{comma}{into + 1}" for into, out in np.argwhere(held.T)]

    @property
    def _fillers(self) -> NDArray[np.bool_]:
        """For each parameter, whether one value, such as 0 or -200 dB, stands in for all of it.

        Two ideal devices have constant reflections and are no fillers. A matched line is known by
        transmitting alike both ways, and a resistor by a value that is neither extreme nor shared.
        """
        s = np.nan_to_num(self.s)
        level = is_level(s)
        is_ideal = level.diagonal().all() and (level == level.T).all()
        is_idle = (abs(s) < NEGLIGIBLE).all(axis=(0, 1)) & s.any()  # a port that was not driven
        is_repeated = (s[0, ..., None] == s[0, level]).sum(axis=-1) > 1
        return np.asarray((level & (is_extreme(s[0]) | is_repeated) & (not is_ideal)) | is_idle)

    def sweep(self, port: int) -> Sweep:
        """The reflection at this port against 50 ohm, with the other ports ended in 50 ohm.

        Where some parameters were not measured, the other ports stay ended as they were.
        """
        if not 1 <= port <= self.ports:
            raise InputError(f"there is no port {port}: the file has {self.ports}")
        s, at = self.s, port - 1
        if (blank := np.isnan(s[:, at, at])).all():
            raise InputError(f"S{port}{port} was not measured: the file has no number for it")
        if blank.any():
            where = f"{self.frequency_hz[blank.argmax()]:g} Hz"
            raise InputError(f"S{port}{port} is not a finite number at {where}")
        if (fillers := self._fillers)[at, at]:
            raise not_measured(f"S{port}{port}", s[0, at, at])
        if np.isnan(s).any() or s[0, fillers].any():
            with np.errstate(all="ignore"):
                s11 = referred_to_50_ohm(s[:, at, at], self.reference_ohm[:, at])
            return Sweep(self.frequency_hz, s11)
        if (self.reference_ohm != REFERENCE_OHM).any():
            from skrf.network import renormalize_s

            with _as_input_error("the data cannot be referred to 50 ohm"):
                s = renormalize_s(s, self.reference_ohm.copy(), REFERENCE_OHM, self.wave_definition)
        return Sweep(self.frequency_hz, s[:, at, at])


def is_level(values: Complexes) -> NDArray[np.bool_]:
    """Whether each trace has one value at every point, which no measurement does.

    Where the magnitude is next to nothing, the phase may vary.
    """
    highest, lowest = abs(values).max(axis=0), abs(values).min(axis=0)
    is_floor = (highest < NEGLIGIBLE) | ((highest < _FAINT) & (lowest > 0.99 * highest))
    is_same = (values == values[0]).all(axis=0)
    return np.asarray((is_same | is_floor) & (len(values) >= _MIN_POINTS_TO_JUDGE))


def is_extreme(values: Complexes | complex) -> NDArray[np.bool_]:
    """Under -60 dB, or 0 dB and over."""
    return np.asarray((np.abs(values) < 1e-3) | (np.abs(values) >= 1))


def not_measured(name: str, filler: complex) -> InputError:
    value = f"{20 * np.log10(abs(filler)):.4g} dB" if filler else "zero"
    return InputError(f"{name} was not measured: it is {value} throughout")


def referred_to_50_ohm(reflection: Complexes, reference_ohm: Complexes) -> Complexes:
    """A one-port's reflection, renormalised by way of its impedance."""
    if (reference_ohm == REFERENCE_OHM).all():
        return reflection
    voltage, current = reference_ohm * (1 + reflection), REFERENCE_OHM * (1 - reflection)
    return np.asarray((voltage - current) / (voltage + current), dtype=np.complex128)


def is_touchstone(path: Path, text: str) -> bool:
    return bool(SUFFIX.fullmatch(path.suffix) or _OPTION_LINE.search(text))


def parse_touchstone(path: Path, text: str) -> TouchstoneFile:
    tidy = TidyCopy(path)
    for line, content in enumerate(text.lower().split("\n"), 1):
        tidy.add(line, content.strip())
    source = io.StringIO(tidy.text())
    source.name = f"copy.s{tidy.ports}p"

    from skrf.io.touchstone import Touchstone

    with _as_input_error(f"{path}: not a sound Touchstone file"):
        parsed = Touchstone(source)
        frequency_hz, s = parsed.get_sparameter_arrays()
        reference_ohm = np.array(parsed.z0 * tidy.normalised_to, dtype=np.complex128)
    if reference_ohm.shape != s.shape[:2]:
        raise InputError(f"{path}: the port impedances do not cover every port and point")
    measured = abs(s[~np.isnan(s)] if tidy.has_blanks else s)
    if not all(np.isfinite(part).all() for part in (frequency_hz, measured, reference_ohm)):
        raise InputError(f"{path}: a value is too large to use")
    with np.errstate(all="ignore"):
        keep = unshared_points(
            frequency_hz, s, lambda point, cause: line_fault(path, tidy.point_lines[point], cause)
        )
    stated = _WAVE_DEFINITION.search(text.lower())
    definition = stated[1] if stated else parsed.s_def or "power"
    return TouchstoneFile(frequency_hz[keep], s[keep], reference_ohm[keep], definition)


@contextmanager
def _as_input_error(what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # overflow shows in the result
            yield
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{what} ({' '.join(str(error).split())[:80]})") from None
