"""UWB tags as the commands and the daemon see them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from dsp.capture import Capture, KnownScans, RadarScans, require_passage
from dsp.errors import InputError
from dsp.family import Family, Reader, Segmenter, Standards
from dsp.layout import Layout
from dsp.plan import Plan, RadarPlan, Reach, StreamPlan
from dsp.uwb.calibration.learning import Known, learn_link
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.pulse import window_of
from dsp.uwb.decoding.decoder import decode_passage
from dsp.uwb.decoding.line_end import twin_of
from dsp.uwb.front_ends.radar import EMPTY_S
from dsp.uwb.front_ends.stepped import grid_of, sweeps_of
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS
from dsp.uwb.live.radar_segmenter import RadarSegmenter
from dsp.uwb.live.stepped_segmenter import SteppedSegmenter
from dsp.uwb.settings import UwbSettings
from dsp.uwb.tag.formats import FORMATS
from dsp.verdict import Geometry, Verdict

USUAL_PLAN = StreamPlan(start_hz=2_500_000_000, step_hz=50_000_000, points=71)
# With 1.5 m of cable to each antenna. A calibration finds the door's own window.
USUAL_RADAR_PLAN = RadarPlan(start_ps=24_000, samples=480, integration_index=11)
# A window wide enough to show a tag with any cable, up to 3 m to each antenna.
SEARCHING_RADAR_PLAN = RadarPlan(start_ps=9_000, samples=960, integration_index=11)
MIN_POINTS_PER_S = 200
_INSTRUCTION = "Carry the tag past the antennas: alone, upright, facing them"


class UwbFamily(Family[UwbSettings]):
    """Line tags with an antenna, read through the air as they pass."""

    name = "uwb"
    settings_type = UwbSettings
    calibrated_by_passages = True

    def __init__(self, settings: UwbSettings, link: LinkModel | None = None) -> None:
        super().__init__(settings)
        self._link = link

    @property
    def id_count(self) -> int:
        return self.settings.tag_format.code.id_count

    def geometry(self, tag_id: int) -> Geometry:
        tag_format = self.settings.tag_format
        return {
            "impedances_ohm": tag_format.impedances_ohm(tag_id),
            "delay_s": tag_format.delay_s,
            "section_s": tag_format.section_s,
        }

    def layout(self, tag_id: int) -> Layout:
        from dsp.uwb.tag.layout import uwb_layout  # the daemon does without scikit-rf

        layout = uwb_layout(self.settings.tag_format.impedances_ohm(tag_id), self.settings)
        if not (twin := twin_of(self.settings.tag_format, tag_id)):
            return layout
        warning = (
            f"ID {tag_id} differs from ID {twin[1]} of {twin[0]} sections only in where its line "
            "ends. A door must see that end clearly, so it misses this tag more often: skip this ID"
        )
        return replace(layout, warnings=(*layout.warnings, warning))

    def warnings(self) -> list[str]:
        if self.settings.sections != 24:
            return []
        return [
            "in a full-wave solver one of two 24-section boards was missed in a quarter to a half "
            "of its passages: use 20 sections, or try each tag before it is used"
        ]

    def ignored_settings(self) -> list[str]:
        if self.settings.max_range_m is None:
            return []
        return ["--max-range-m only tells a door which tags to set aside: this command ignores it"]

    def plan(self, reach: Reach) -> StreamPlan | RadarPlan:
        if reach.kind is RadarScans:
            return USUAL_RADAR_PLAN
        return _within(reach, USUAL_PLAN)

    def calibrated_plan(self, reach: Reach, standards: Standards) -> StreamPlan | RadarPlan:
        first = _passages(standards)[0]
        if isinstance(first, KnownScans) != (reach.kind is RadarScans):
            raise InputError(
                f"the calibration holds {first.described}, which this instrument does not give: "
                "run 'echodock calibrate'"
            )
        return window_of(first) if isinstance(first, KnownScans) else _within(reach, grid_of(first))

    def calibration_steps(self, plan: Plan) -> Mapping[str, str]:
        speed_m_s = 0.4 if isinstance(plan, RadarPlan) else 0.2
        instruction = f"{_INSTRUCTION}, at about {speed_m_s} m/s"
        return {f"passage {number}": instruction for number in (1, 2, 3)}

    def calibrated(self, standards: Standards) -> "UwbFamily":
        passages = _passages(standards)
        theirs = FORMATS[passages[0].sections]
        settings = self.settings.following(theirs)
        if settings.format != theirs.number:
            raise InputError(
                f"the calibration was made with tags of format {theirs.number}, and cannot read "
                f"format {settings.format}: leave out the format, or calibrate again"
            )
        link = replace(learn_link(passages), tag_format=settings.tag_format)
        return UwbFamily(settings, link)

    def decode(self, capture: Capture, *, raw: bool = False) -> Verdict:
        passage = require_passage(capture)
        if self._link is None:
            raise InputError("a uwb passage can be decoded only with its door's calibration")
        return decode_passage(passage, self._link, self.settings.tag_format.code, raw)

    def reader(self, plan: Plan, standards: Standards) -> Reader:
        family = self.calibrated(standards)
        assert family._link
        max_range_m = self.settings.max_range_m or math.inf
        return _PassageReader(family.decode, family._link, _passages(standards)[-1], max_range_m)


class _PassageReader(Reader):
    def __init__(
        self,
        decode: Callable[[Capture], Verdict],
        link: LinkModel,
        standard: Known,
        max_range_m: float,
    ) -> None:
        super().__init__(decode)
        self.max_range_m = max_range_m
        self._link, self._standard = link, standard

    def segmenter(self) -> Segmenter:
        """Every standard begins with the empty door."""
        link, standard = self._link, self._standard
        if isinstance(standard, KnownScans):
            empty_scans = int(standard.time_s.searchsorted(standard.time_s[0] + EMPTY_S))
            return RadarSegmenter(link, standard[:empty_scans])
        empty_door = sweeps_of(standard, link.plan)[:EMPTY_SWEEPS]
        return SteppedSegmenter(link.plan, link, link.tag_format.code_s, empty_door)


def _passages(standards: Standards) -> list[Known]:
    passages = [one for one in standards.values() if isinstance(one, Known)]
    if not passages or any(passage.sections not in FORMATS for passage in passages):
        raise InputError("the calibration holds no passages of known uwb tags")
    return passages


def _within(reach: Reach, plan: StreamPlan) -> StreamPlan:
    """The same plan. InputError if the instrument cannot sweep it."""
    if reach.s21_points_per_s < MIN_POINTS_PER_S:
        why = reach.why_no_stream or f"it gives {reach.kind.described}"
        if reach.s21_points_per_s:
            why = f"it measures {reach.s21_points_per_s:g} points a second"
        raise InputError(
            f"uwb tags need an unbroken stream of S21, at {MIN_POINTS_PER_S} points a second "
            f"or more, and this instrument cannot keep up ({why}): use a LiteVNA or a PulsON radar"
        )
    if reach.highest_hz < plan.stop_hz:
        raise InputError(
            f"uwb tags need a sweep to {plan.stop_hz / 1e9:g} GHz, and this instrument "
            f"stops at {reach.highest_hz / 1e9:g}: use a LiteVNA"
        )
    return plan
