"""Statistics over random layouts, and the most tags that an area takes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Reals
from dsp.crowding.geometry import DipoleLayout
from dsp.crowding.impedance import Coupling
from dsp.crowding.scatter import Area, AreaFullError
from dsp.crowding.tags import ReaderWave, Tags
from dsp.errors import InputError

MAX_SAMPLES = 2_000_000  # tags times layouts
_ENTRIES_AT_ONCE = 100_000


class Share(NamedTuple):
    value: float
    standard_error: float | None  # unknown from one layout

    @classmethod
    def of(cls, holds: NDArray[np.bool_]) -> "Share":
        """`holds` is (layouts, tags). Tags in a layout depend on each other; layouts do not."""
        means = holds.mean(axis=1)
        error = float(means.std(ddof=1)) / math.sqrt(len(means)) if len(means) > 1 else None
        return cls(float(means.mean()), error)


class Samples(NamedTuple):
    """Each is (layouts, tags)."""

    reflection_db: Reals
    bandwidth_hz: Reals  # the widest of the bands tried that is matched, with all narrower ones
    power_w: Reals


class Capacity(NamedTuple):
    tags: int
    limited_by: str  # "read_rate", "room" or "search"
    read_rates: dict[int, Share]  # of each count that was tried


@dataclass(frozen=True)
class Survey:
    tags: Tags
    wave: ReaderWave
    area: Area
    seed: int = 0
    tick: Callable[[int], object] = lambda layouts: None

    def sample(
        self, count: int, layouts: int, bands_hz: Sequence[float] = (), matched_db: float = -10
    ) -> Samples:
        """Bands are centred on the tags' frequency, and tried at their edges."""
        if not 1 <= count * layouts <= MAX_SAMPLES:
            raise InputError(f"tags times layouts must be from 1 to {MAX_SAMPLES:,}")
        step = max(1, _ENTRIES_AT_ONCE // count**2)
        parts = []
        for batch in self.area.layouts(self.tags.dipole, count, layouts, self.seed):
            for start in range(0, len(batch.axes), step):
                layout = DipoleLayout(*(part[start : start + step] for part in batch))
                parts.append(self._measure(layout, bands_hz, matched_db))
                self.tick(len(layout.axes))
        return Samples(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def capacity(self, wanted: float, least_w: Reals | float, most: int, samples: int) -> Capacity:
        """Double the count until too few tags get `least_w`, then halve the interval."""
        rates: dict[int, Share] = {}
        good, bad, limit = 0, most + 1, "search"
        while bad - good > 1:
            count = min(max(2 * good, 1), most) if limit == "search" else (good + bad) // 2
            try:
                power_w = self.sample(count, max(8, math.ceil(samples / count))).power_w
            except AreaFullError:
                bad, limit = count, "room"
                continue
            rates[count] = Share.of(power_w >= least_w)
            if rates[count].value >= wanted:
                good = count
            else:
                bad, limit = count, "read_rate"
        return Capacity(good, limit, dict(sorted(rates.items())))

    def _measure(
        self, layout: DipoleLayout, bands_hz: Sequence[float], matched_db: float
    ) -> Samples:
        coupling = Coupling(layout, self.tags.dipole)
        centre = self.tags.response(coupling, self.wave)
        matched = centre.reflection_db < matched_db
        bandwidth_hz = np.zeros(matched.shape)
        for band_hz in sorted(bands_hz):
            for edge_hz in self.tags.frequency_hz + np.array([-0.5, 0.5]) * band_hz:
                edge = self.tags.response(coupling, self.wave, edge_hz)
                matched &= edge.reflection_db < matched_db
            bandwidth_hz[matched] = band_hz
        return Samples(centre.reflection_db, bandwidth_hz, centre.power_w)
