"""What the field model says about a design before any metal is cut."""

import numpy as np

from dsp.notch.field import FieldModel, skin_depth_mm
from dsp.notch.settings import FieldSettings, NotchSettings

WIDTH_TOLERANCE = 0.3  # of the cut's width, on which the signal depends little
_USUAL = FieldSettings()
_MIN_STRENGTH = 0.5  # of the usual design's signal
_MAX_SKIN_MM = 0.2  # where there is no permeability to keep the field near the surface
_SKINS_A_WALL = 4
_MIN_SEPARATION_MM = 0.45  # below this, labels are missed at 10 dB
_CROWDED = np.array([1, 0, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 1])


def notch_strength(settings: FieldSettings) -> float:
    """The peak field of a lone notch under a moving probe."""
    model = FieldModel.quick(settings)
    return float(np.abs(model.notch_field(np.zeros(1), np.arange(0, 10, 0.05), None)).max())


def separation_mm(settings: NotchSettings) -> float:
    """How unlike two crowded labels are that differ by one notch moved one cell.

    It is the energy of their difference, as a length of the label's own signal.
    """
    model, step_mm = FieldModel.quick(settings), 0.1
    span_mm = settings.pitch_mm * (_CROWDED.size - 1)
    y_mm = np.arange(-10, span_mm + 10, step_mm)
    notches_mm = settings.pitch_mm * np.flatnonzero(_CROWDED)
    field = model.notch_field(notches_mm, y_mm, None)
    notches_mm[3] += settings.pitch_mm
    change = model.notch_field(notches_mm, y_mm, None) - field
    power = np.mean(np.abs(field[(y_mm >= 0) & (y_mm <= span_mm)]) ** 2)
    return float(np.sum(np.abs(change) ** 2) * step_mm / power)


def skin_warning(settings: FieldSettings, wall_mm: float = np.inf) -> str | None:
    """The model, and so the decoder, takes the skin to be thin."""
    skin_mm, most_mm = skin_depth_mm(settings), min(wall_mm, settings.depth_mm) / _SKINS_A_WALL
    if not settings.is_magnetic:
        most_mm = min(most_mm, _MAX_SKIN_MM)
    if skin_mm <= most_mm:
        return None
    return (
        f"the skin depth in this metal is {skin_mm:.2f} mm, and the model holds only up to "
        f"{most_mm:.2f} mm here, so labels may be refused: use "
        f"{'' if settings.is_magnetic else 'mild steel, or '}"
        f"a drive above {np.ceil(settings.drive_khz * (skin_mm / most_mm) ** 2):.0f} kHz"
    )


def width_note(settings: FieldSettings) -> str:
    gap_mm = settings.gap_mm
    return f"Hold each cut's width of {gap_mm:g} mm to {WIDTH_TOLERANCE * gap_mm:.3g} mm."


def design_warnings(settings: NotchSettings) -> list[str]:
    warnings = [skin_warning(settings, settings.pitch_mm - settings.gap_mm)]
    strength = notch_strength(settings)
    deep = notch_strength(settings.but(depth_mm=max(settings.depth_mm, _USUAL.depth_mm)))
    if strength < _MIN_STRENGTH * deep:
        warnings.append(
            f"a depth of {settings.depth_mm:g} mm gives {strength / deep:.0%} of the signal "
            f"that {_USUAL.depth_mm:g} mm would: cut deeper"
        )
    if (share := deep / notch_strength(_USUAL)) < _MIN_STRENGTH:
        warnings.append(
            f"this metal and probe give {share:.0%} of the usual signal: use mild steel, "
            "less lift-off or the usual coil"
        )
    if separation_mm(settings) < _MIN_SEPARATION_MM:
        warnings.append(
            f"at a pitch of {settings.pitch_mm:g} mm and a lift-off of {settings.lift_off_mm:g} mm "
            "neighbouring cells blur and need a clean scan: widen the pitch or lower the probe"
        )
    return [warning for warning in warnings if warning]
