"""What stands on the pallet, behind the tags."""

from collections.abc import Callable

import numpy as np

from firmware_sim.dock.loads.parts import EDGE_M, WIRE_M, Parts, edges, jumble, surface

_FACE_M = 0.025  # a tag stands this far off the goods, on its foam and its backing
_HALF_HEIGHT_M = 0.5
_PALLET_WIDTH_M, _CAGE_WIDTH_M = 1.0, 0.8
_ARTICLES_PER_M3 = 130  # five to a carton
_ARTICLE_RADIUS_M, _ARTICLE_REFLECTION = 0.05, 0.75  # tins and full bottles
_CARDBOARD_REFLECTION = 0.15
_RIB_PITCH_M, _WIRE_PITCH_M = (0.2, 0.35), (0.06, 0.12)
_DENTS_PER_M, _DENT_RADIUS_M = 25, 0.015  # with bolts, hinges and welds


def _nothing(rng: np.random.Generator, half_m: float, loss_db_per_m: float) -> Parts:
    return Parts()


def _steel_bin(rng: np.random.Generator, half_m: float, loss_db_per_m: float) -> Parts:
    """A flat side with pressed ribs, which are shallow and so echo half as much as an edge."""
    pitch_m = rng.uniform(*_RIB_PITCH_M)
    ribs_m = np.arange(-half_m + pitch_m * rng.random(), half_m, pitch_m)
    box_m = (-half_m, _FACE_M, -_HALF_HEIGHT_M), (half_m, _FACE_M + 0.03, _HALF_HEIGHT_M)
    return (
        surface(-half_m, half_m, _FACE_M, reflection=1.0, opacity=0.95)
        + edges([-half_m, half_m], _FACE_M)
        + edges(ribs_m, _FACE_M, EDGE_M / 2)
        + jumble(rng, round(_DENTS_PER_M * 2 * half_m), *box_m, _DENT_RADIUS_M)
    )


def _cartons(rng: np.random.Generator, half_m: float, loss_db_per_m: float) -> Parts:
    """Cardboard is nearly clear, so the articles inside echo from the whole depth."""
    face = surface(-half_m, half_m, _FACE_M, _CARDBOARD_REFLECTION, opacity=0.7)
    return face + _articles(rng, half_m, _PALLET_WIDTH_M, 1.0, loss_db_per_m)


def _wire_cage(rng: np.random.Generator, half_m: float, loss_db_per_m: float) -> Parts:
    """Half full. The far wall is seen through the near one, and through the goods."""
    pitch_m = rng.uniform(*_WIRE_PITCH_M)
    along_m = np.arange(-half_m, half_m, pitch_m)
    across_m = _FACE_M + np.arange(pitch_m, _CAGE_WIDTH_M, pitch_m)
    behind = (
        edges(along_m, _FACE_M + _CAGE_WIDTH_M, WIRE_M)
        + edges(-half_m, across_m, WIRE_M)
        + edges(half_m, across_m, WIRE_M)
    )
    wires = edges(along_m, _FACE_M, WIRE_M) + _dimmed(behind, loss_db_per_m / 2)
    wires.places_m[:, :2] += rng.normal(0, 0.002, (len(wires.places_m), 2))  # none is straight
    outline = surface(-half_m, half_m, _FACE_M, reflection=0.0, opacity=0.5)
    return outline + wires + _articles(rng, half_m, _CAGE_WIDTH_M, 0.5, loss_db_per_m)


def _articles(
    rng: np.random.Generator, half_m: float, width_m: float, fill: float, loss_db_per_m: float
) -> Parts:
    count = round(fill * _ARTICLES_PER_M3 * 2 * half_m * width_m * 2 * _HALF_HEIGHT_M)
    box_m = (-half_m, _FACE_M, -_HALF_HEIGHT_M), (half_m, _FACE_M + width_m, _HALF_HEIGHT_M)
    articles = jumble(rng, count, *box_m, _ARTICLE_RADIUS_M, _ARTICLE_REFLECTION)
    return _dimmed(articles, fill * loss_db_per_m)


def _dimmed(parts: Parts, loss_db_per_m: float) -> Parts:
    return parts.scaled(10 ** (-loss_db_per_m * (parts.places_m[:, 1] - _FACE_M) / 20))


# Each takes half the load's length, and the loss inside it.
GOODS: dict[str, Callable[[np.random.Generator, float, float], Parts]] = {
    "none": _nothing,
    "metal": _steel_bin,
    "cartons": _cartons,
    "cage": _wire_cage,
}
