"""The load and the connector. Each lies at the origin, on a strip that runs along x."""

import math

from dsp.pcb.board import Artwork, Part, Via, mirrored, rectangle

CONNECTOR_BOARD_WIDTH_MM = 12.0

_MIN_DRILL_MM, _MAX_DEPTH_PER_DRILL = 0.3, 8

# The lands of a 0402 resistor, and the ground pad at its far end.
_LAND_LENGTH_MM, _LAND_WIDTH_MM, _LAND_GAP_MM, _MASK_DAM_MM = 0.5, 0.6, 0.5, 0.2
_PAD_HALF_WIDTH_MM, _PAD_DEPTH_MM = 1.4, 1.4
_VIA_BESIDE_MM, _VIA_INSET_MM = 0.85, 0.48

# An edge-launch SMA jack with the usual 9.5 mm flange. Its legs stand at least this far off axis.
_LEG_INNER_MM = 3.5
_LEG_PAD_LENGTH_MM, _LEG_PAD_MIN_INNER_MM, _LEG_PAD_OUTER_MM = 4.8, 2.6, 5.4
_LEG_VIAS_ALONG_MM = (0.8, 2.4, 4.0)
# Thinnest and thickest laminate, and the Cinch jack that fits it.
_JACKS = ((0.7, 0.82, "142-0701-881"), (1.5, 1.6, "142-0701-801"))


def load(strip_mm: float, height_mm: float) -> Artwork:
    """Two 100 ohm resistors, one to each side of the strip's end, with two vias each.

    One resistor of 50 ohm has twice the inductance, which the decoder takes for a further section.
    """
    middle, edge = -_LAND_WIDTH_MM / 2, max(strip_mm / 2, _LAND_LENGTH_MM + _MASK_DAM_MM / 2)
    pad_near, pad_far = edge + _LAND_GAP_MM, edge + _LAND_GAP_MM + _PAD_DEPTH_MM
    pad_left, pad_right = middle - _PAD_HALF_WIDTH_MM, middle + _PAD_HALF_WIDTH_MM
    pad = rectangle(pad_left, pad_near, pad_right, pad_far)
    lands = [
        rectangle(-_LAND_WIDTH_MM, near, 0, near + _LAND_LENGTH_MM)
        for near in (edge - _LAND_LENGTH_MM, pad_near)
    ]
    centre = complex(middle, edge + _LAND_GAP_MM / 2)
    resistor = ("100 ohm 0.1 % RF thin film", "0402", "Vishay", "FC0402E1000BST1")
    return Artwork(
        strip=(rectangle(-_LAND_WIDTH_MM, -edge, 0, edge),) if edge > strip_mm / 2 else (),
        ground_pads=(pad, mirrored(pad)),
        # This keeps the solder from running along the strip or down the vias.
        top_masked=(rectangle(pad_left, -pad_far, pad_right, pad_far),),
        lands=(*lands, *map(mirrored, lands)),
        vias=tuple(
            Via(complex(middle + beside, side * (pad_near + _VIA_INSET_MM)), _drill_mm(height_mm))
            for side in (1, -1)
            for beside in (-_VIA_BESIDE_MM, _VIA_BESIDE_MM)
        ),
        parts=(Part("R1", centre, 90, *resistor), Part("R2", centre.conjugate(), 90, *resistor)),
    )


def connector(strip_mm: float, height_mm: float) -> Artwork:
    """Pads for the ground legs of an edge-launch SMA jack, whose pin lies on the strip."""
    roomy_mm = min(max(strip_mm / 2 + 2 * height_mm, _LEG_PAD_MIN_INNER_MM), _LEG_INNER_MM)
    inner = max(roomy_mm, _closest_pad_mm(strip_mm, height_mm))
    outer = max(_LEG_PAD_OUTER_MM, inner + _PAD_DEPTH_MM)
    pad = rectangle(0, inner, _LEG_PAD_LENGTH_MM, outer)
    jack = next((("Cinch", name) for thin, thick, name in _JACKS if thin <= height_mm <= thick), ())
    value = f"SMA jack for a laminate of {height_mm:g} mm"
    return Artwork(
        ground_pads=(pad, mirrored(pad)),
        bottom_bare=(rectangle(0, -outer, _LEG_PAD_LENGTH_MM, outer),),
        vias=tuple(
            Via(complex(along, side * (inner + _VIA_INSET_MM)), _drill_mm(height_mm))
            for side in (1, -1)
            for along in _LEG_VIAS_ALONG_MM
        ),
        parts=(Part("J1", 0, 0, value, "SMA edge launch", *jack),),
    )


def connector_fits(strip_mm: float, height_mm: float) -> bool:
    return _closest_pad_mm(strip_mm, height_mm) <= _LEG_INNER_MM


def _closest_pad_mm(strip_mm: float, height_mm: float) -> float:
    """Ground that came any nearer would pull the strip's impedance down."""
    return (strip_mm + height_mm) / 2


def _drill_mm(height_mm: float) -> float:
    """Plating does not reach far into a narrow hole. Drills come in steps of 0.05 mm."""
    return max(_MIN_DRILL_MM, math.ceil(20 * height_mm / _MAX_DEPTH_PER_DRILL) / 20)
