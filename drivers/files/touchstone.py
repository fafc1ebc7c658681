"""Touchstone 1 and 2 files, through scikit-rf's parser (its `Network` may unpickle a file)."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.files.touchstone_tidy import REFERENCE_OHM, SUFFIX, TidyCopy
from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep
from dsp.errors import InputError

_OPTION_LINE = re.compile(r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+[ghsyz][ \t]", re.IGNORECASE | re.MULTILINE)
_WAVE_DEFINITION = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")


@dataclass(frozen=True, eq=False)
class TouchstoneFile:
    frequency_hz: Reals  # (points,)
    s: Complexes  # (points, ports, ports), against `reference_ohm`
    reference_ohm: Complexes  # (points, ports)
    wave_definition: str

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def sweep(self, port: int) -> Sweep:
        """The reflection at this port against 50 ohm, with the other ports ended in 50 ohm."""
        if not 1 <= port <= self.ports:
            raise InputError(f"there is no port {port}: the file has {self.ports}")
        s = self.s
        if (self.reference_ohm != REFERENCE_OHM).any():
            from skrf.network import renormalize_s

            with _as_input_error("the data cannot be referred to 50 ohm"):
                s = renormalize_s(s, self.reference_ohm.copy(), REFERENCE_OHM, self.wave_definition)
        return Sweep(self.frequency_hz, s[:, port - 1, port - 1])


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
    if not all(np.isfinite(part).all() for part in (frequency_hz, abs(s), reference_ohm)):
        raise InputError(f"{path}: a value is too large to use")
    stated = _WAVE_DEFINITION.search(text.lower())
    return TouchstoneFile(
        frequency_hz, s, reference_ohm, stated[1] if stated else parsed.s_def or "power"
    )


@contextmanager
def _as_input_error(what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # overflow shows in the result
            yield
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{what} ({' '.join(str(error).split())[:80]})") from None
