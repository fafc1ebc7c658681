"""Line tags as the commands and the daemon see them."""

from collections.abc import Mapping

from dsp.capture import Capture, Sweep, require_kind
from dsp.errors import InputError
from dsp.family import Family, Reader, Standards
from dsp.layout import Layout
from dsp.line.band import FULL_BAND, MIN_BAND, POINTS
from dsp.line.code import CODES, has_weak_check, impedances_of, symbols_of
from dsp.line.decoder import decode_line
from dsp.line.over_the_air import AIR_STEPS, AirReader
from dsp.line.settings import LineSettings
from dsp.line.unknowns import DB_PER_NEPER, Unknown, prior_for
from dsp.one_port import ONE_PORT_STEPS, OnePort
from dsp.plan import Plan, Reach, SweepPlan
from dsp.verdict import Geometry, Verdict

_MAX_LOSS_DB = 6.0  # to the last section and back


class LineFamily(Family[LineSettings]):
    """Stepped-impedance microstrip, read by a VNA sweep."""

    name = "line"
    settings_type = LineSettings

    @property
    def id_count(self) -> int:
        return CODES[self.settings.issued_sections].id_count

    def geometry(self, tag_id: int) -> Geometry:
        return {"impedances_ohm": self._impedances_ohm(tag_id)}

    def layout(self, tag_id: int) -> Layout:
        from dsp.line.board.microstrip import line_layout  # the daemon does without scikit-rf

        return line_layout(self.settings, self._impedances_ohm(tag_id))

    @property
    def door_settings(self) -> LineSettings:
        return self.settings.but(sections=self.settings.issued_sections)

    def warnings(self) -> list[str]:
        sections, warnings = self.settings.issued_sections, []
        loss_db = 2 * sections * prior_for(self.settings).mean[Unknown.LOSS] * DB_PER_NEPER
        if loss_db > _MAX_LOSS_DB:
            warnings.append(
                f"the echo of the last section loses about {loss_db:.0f} dB, so tags may be "
                "refused: use fewer sections, or a thicker laminate of lower loss"
            )
        if has_weak_check(sections):
            warnings.append(
                f"with three damaged sections, a tag of {sections} can read as another ID: "
                "use 16 sections or more where tags take knocks"
            )
        return warnings

    def ignored_settings(self) -> list[str]:
        if not self.settings.over_the_air:
            return []
        return [
            "--over-the-air only changes how a door is calibrated: this command treats the tag "
            "as one on a cable. For tags with an antenna, use the uwb family"
        ]

    def plan(self, reach: Reach) -> SweepPlan:
        if reach.kind is not Sweep:
            raise InputError(f"line tags need a VNA; this instrument gives {reach.kind.described}")
        design_hz = self.settings.design_hz
        start_hz = max(FULL_BAND[0] * design_hz, reach.lowest_hz)
        stop_hz = min(FULL_BAND[1] * design_hz, reach.highest_hz)
        if start_hz > MIN_BAND[0] * design_hz or stop_hz < MIN_BAND[1] * design_hz:
            raise InputError(
                f"tags designed for {design_hz / 1e9:g} GHz are out of this instrument's reach "
                f"({reach.lowest_hz / 1e9:g} to {reach.highest_hz / 1e9:g} GHz): make and "
                f"configure them with design_ghz = {reach.highest_hz / FULL_BAND[1] / 1e9:.3g}"
            )
        return SweepPlan(round(start_hz), round(stop_hz - start_hz) // (POINTS - 1), POINTS)

    def decode(self, capture: Capture, *, raw: bool = False) -> Verdict:
        lengths = [self.settings.sections] if self.settings.sections else list(CODES)
        return decode_line(require_kind(capture, Sweep), self.settings, lengths, raw)

    def calibration_steps(self, plan: Plan) -> Mapping[str, str]:
        return AIR_STEPS if self.settings.over_the_air else ONE_PORT_STEPS

    def reader(self, plan: Plan, standards: Standards) -> Reader:
        decode = LineFamily(self.door_settings).decode
        if not standards:
            return Reader(decode)
        if self.settings.over_the_air:
            return AirReader(standards, decode)
        one_port = OnePort.from_standards(standards)
        return Reader(decode, lambda capture: one_port.correct(require_kind(capture, Sweep)))

    def _impedances_ohm(self, tag_id: int) -> list[int]:
        return impedances_of(symbols_of(tag_id, self.settings.issued_sections))
