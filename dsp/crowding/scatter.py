"""Random layouts: whole dipoles dropped one by one into a square, each redrawn until it fits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.crowding.geometry import MAX_DIPOLES, Dipole, DipoleLayout, Pairs
from dsp.errors import InputError

_LAYOUTS_AT_ONCE = 50
_MAX_DRAWS = 2000  # for one dipole


class AreaFullError(InputError):
    """Dropped at random, the dipoles leave no room for the next."""


@dataclass(frozen=True)
class Area:
    side_m: float
    clearance_m: float = 0.0  # the least distance between two wires' surfaces

    def layouts(self, dipole: Dipole, tags: int, count: int, seed: int) -> Iterator[DipoleLayout]:
        """In batches. For one seed and count, more tags only add to the same layouts."""
        if not 1 <= tags <= MAX_DIPOLES:
            raise InputError(f"a layout holds 1 to {MAX_DIPOLES} tags, not {tags}")
        if not 1 <= self.side_m / dipole.length_m <= 1e5:
            raise InputError(
                f"the square's side, {self.side_m:.3g} m, must be 1 to 100000 dipole lengths"
            )
        for start in range(0, count, _LAYOUTS_AT_ONCE):
            size = min(_LAYOUTS_AT_ONCE, count - start)
            yield self._batch(dipole, tags, size, np.random.default_rng([seed, start]))

    def _batch(
        self, dipole: Dipole, tags: int, size: int, random: np.random.Generator
    ) -> DipoleLayout:
        """Random sequential adsorption, by rejection sampling, in `size` layouts at once."""
        placed = DipoleLayout(np.zeros((size, tags, 3)), np.zeros((size, tags, 3)))
        for tag in range(tags):
            waiting, tries, drawn = np.arange(size), 1, 0
            while waiting.size:
                if drawn > _MAX_DRAWS:
                    raise AreaFullError(
                        f"{tags} tags do not fit a square of {self.side_m:.3g} m:"
                        f" after {tag}, random places no longer find room"
                    )
                x, y, angle = random.random((3, waiting.size, tries))
                new = DipoleLayout.placed(x * self.side_m, y * self.side_m, angle * math.pi)
                earlier = DipoleLayout(*(part[waiting, :tag] for part in placed))
                fits = self._inside(dipole, new) & self._clear(dipole, new, earlier)
                done = fits.any(axis=1)
                for part, candidates in zip(placed, new, strict=True):
                    part[waiting[done], tag] = candidates[done, fits[done].argmax(axis=1)]
                waiting, drawn, tries = waiting[~done], drawn + tries, min(2 * tries, 32)
        return placed

    def _inside(self, dipole: Dipole, new: DipoleLayout) -> NDArray[np.bool_]:
        reach_m = abs(new.centres_m - self.side_m / 2) + abs(new.axes) * dipole.length_m / 2
        return np.asarray((reach_m[..., :2] <= self.side_m / 2).all(axis=-1))

    def _clear(self, dipole: Dipole, new: DipoleLayout, earlier: DipoleLayout) -> NDArray[np.bool_]:
        half_m = dipole.length_m / 2
        # A hair more than touching, so that rounding cannot get the layout refused later.
        min_clearance = (self.clearance_m + 1.001 * dipole.diameter_m) / half_m
        offsets = (new.centres_m[:, :, None] - earlier.centres_m[:, None]) / half_m
        layout, draw, other = np.nonzero(np.vecdot(offsets, offsets) < (2 + min_clearance) ** 2)
        pairs = Pairs.of(
            offsets[layout, draw, other], earlier.axes[layout, other], new.axes[layout, draw]
        )
        blocked = pairs.clearance() <= min_clearance
        clear = np.ones(offsets.shape[:2], dtype=bool)
        clear[layout[blocked], draw[blocked]] = False
        return np.asarray(clear)
