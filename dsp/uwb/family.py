"""UWB tags as the commands and the daemon see them."""

from dsp.capture import Capture
from dsp.errors import InputError
from dsp.family import Family
from dsp.layout import Layout
from dsp.line.code import impedances_of
from dsp.plan import Reach, StreamPlan
from dsp.uwb.code import CODES, DELAY_S
from dsp.uwb.settings import UwbSettings
from dsp.verdict import Geometry, Verdict

USUAL_PLAN = StreamPlan(start_hz=2_500_000_000, step_hz=50_000_000, points=71)
MIN_POINTS_PER_S = 200


class UwbFamily(Family[UwbSettings]):
    """Line tags with an antenna, read through the air as they pass."""

    name = "uwb"
    settings_type = UwbSettings

    @property
    def id_count(self) -> int:
        return CODES[self.settings.sections].id_count

    def geometry(self, tag_id: int) -> Geometry:
        symbols = CODES[self.settings.sections].symbols_of(tag_id)
        return {"impedances_ohm": impedances_of(symbols), "delay_s": DELAY_S}

    def layout(self, tag_id: int) -> Layout:
        from dsp.uwb.layout import uwb_layout  # the daemon does without scikit-rf

        return uwb_layout(impedances_of(CODES[self.settings.sections].symbols_of(tag_id)))

    def plan(self, reach: Reach) -> StreamPlan:
        if reach.s21_points_per_s < MIN_POINTS_PER_S:
            why = reach.why_no_stream or f"it gives {reach.kind.described}"
            if reach.s21_points_per_s:
                why = f"it measures {reach.s21_points_per_s:g} points a second"
            raise InputError(
                f"uwb tags need an unbroken stream of S21, at {MIN_POINTS_PER_S} points a second "
                f"or more, and this instrument cannot keep up ({why}): use a LiteVNA"
            )
        if reach.highest_hz < USUAL_PLAN.stop_hz:
            raise InputError(
                f"uwb tags need a sweep to {USUAL_PLAN.stop_hz / 1e9:g} GHz, and this instrument "
                f"stops at {reach.highest_hz / 1e9:g}: use a LiteVNA"
            )
        return USUAL_PLAN

    def decode(self, capture: Capture, *, raw: bool = False) -> Verdict:
        raise InputError("a uwb passage can be decoded only with its door's calibration")
