"""Notch labels as the commands and the daemon see them."""

from dsp.capture import Capture, Scan, require_kind
from dsp.errors import InputError
from dsp.family import Family
from dsp.layout import Feature, Layout
from dsp.notch.code import CODES, as_text, cells_of
from dsp.notch.decoder import decode_notch
from dsp.notch.design import design_warnings, width_note
from dsp.notch.lattice import lattice_for
from dsp.notch.settings import NotchSettings
from dsp.plan import Reach, ScanPlan
from dsp.verdict import Geometry, Verdict

_STEP_MM = 0.1
_LEAD_MM, _SPARE_TRAVEL = 15.0, 0.04  # a scan's plain metal at each end; room for a scale error
_PLAIN_END_MM = 30.0  # of the blank: the coil must not see its edge while the scan lasts
_UNCUT_MM = 2.0  # under the notches


class NotchFamily(Family[NotchSettings]):
    """Saw cuts in a metal plate, read by an eddy-current probe."""

    name = "notch"
    settings_type = NotchSettings

    def __init__(self, settings: NotchSettings) -> None:
        super().__init__(settings)
        self._lattice = lattice_for(settings)  # now, so that no label waits for the tables

    @property
    def id_count(self) -> int:
        return CODES[self.settings.cells].id_count

    def geometry(self, tag_id: int) -> Geometry:
        return {"cells": as_text(cells_of(tag_id, self.settings.cells))}

    def layout(self, tag_id: int) -> Layout:
        design = self.settings
        width_mm = float(round(3 * design.coil_across_mm + 5))  # the model's notches are endless
        first_mm = _PLAIN_END_MM - design.gap_mm / 2
        cuts = tuple(
            Feature(
                round(first_mm + cell * design.pitch_mm, 6),
                design.gap_mm,
                width_mm,
                design.depth_mm,
                f"cell {cell}",
            )
            for cell, cut in enumerate(cells_of(tag_id, design.cells))
            if cut
        )
        return Layout(
            "machined",
            design.metal.replace("-", " "),
            design.span_mm + 2 * _PLAIN_END_MM,
            width_mm,
            design.depth_mm + _UNCUT_MM,
            cuts,
            notes=(
                "Cut right across the blank, by slitting saw or wire erosion, and deburr.",
                "Hold each cut's place to 0.05 mm and its depth to 8 %.",
                width_note(design),
                "Keep both ends free of holes, stamps and welds. Paint and dirt do no harm.",
            ),
        )

    def warnings(self) -> list[str]:
        return design_warnings(self.settings)

    def plan(self, reach: Reach) -> ScanPlan:
        if reach.kind is not Scan:
            raise InputError(
                f"notch labels need an eddy-current probe; this instrument gives "
                f"{reach.kind.described}"
            )
        drive_hz = 1e3 * self.settings.drive_khz
        if not reach.lowest_hz <= drive_hz <= reach.highest_hz:
            raise InputError(
                f"this probe drives {reach.lowest_hz / 1e3:g} to {reach.highest_hz / 1e3:g} kHz: "
                f"set drive_khz within that, not to {self.settings.drive_khz:g}"
            )
        length_mm = round(self.settings.span_mm * (1 + _SPARE_TRAVEL) + 2 * _LEAD_MM + 0.5)
        return ScanPlan(drive_hz, _STEP_MM, length_mm)

    def decode(self, capture: Capture, *, raw: bool = False) -> Verdict:
        return decode_notch(require_kind(capture, Scan), self._lattice, raw)
