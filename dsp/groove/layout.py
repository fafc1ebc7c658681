"""A groove tag as the workshop mills it."""

import string

from dsp.groove.code import DEPTHS, Grooves, id_of
from dsp.groove.settings import GrooveSettings
from dsp.layout import Feature, Layout

DEPTH_TOLERANCE, POSITION_TOLERANCE, WIDTH_TOLERANCE = 0.02, 0.05, 0.05
_MARGIN, _FLOOR, _GROOVE_LENGTH = 10, 2, 40


def groove_layout(settings: GrooveSettings, grooves: Grooves) -> Layout:
    w = settings.width_mm
    features = tuple(
        Feature((_MARGIN + position) * w, w, _GROOVE_LENGTH * w, depth * w, letter)
        for letter, depth, position in zip(string.ascii_uppercase, *grooves, strict=False)
    )
    turned_id = id_of(grooves.turned(), settings.either_way)
    orientation = "The tag reads the same either way round."
    if turned_id != id_of(grooves):
        orientation = (
            "Mark the end by groove A, and mount it towards the first probe: "
            f"turned round, this tag reads as ID {turned_id}."
        )
    return Layout(
        process="machined",
        material="aluminium, brass or another good conductor",
        length_mm=(grooves.positions[-1] + 1 + 2 * _MARGIN) * w,
        width_mm=_GROOVE_LENGTH * w,
        thickness_mm=(DEPTHS[-1] + _FLOOR) * w,
        features=features,
        notes=(
            f"Depths within {DEPTH_TOLERANCE * w:.3g} mm and positions within "
            f"{POSITION_TOLERANCE * w:.3g} mm; flat floors, square edges, right across the blank.",
            f"Hold each cut's width of {w:g} mm to {WIDTH_TOLERANCE * w:.3g} mm.",
            orientation,
        ),
    )
