"""Groove tags as the commands and the daemon see them."""

import math
from collections.abc import Mapping

from dsp.capture import Capture, Sweep, Waveform, require_kind
from dsp.errors import InputError
from dsp.family import Family, Reader, Standards
from dsp.groove import code
from dsp.groove.calibration import PULSE_STEPS, SWEEP_STEPS, SweepCalibration, WaveformCalibration
from dsp.groove.decoder import PROBE_LEAD, SENSOR_LEAD, assess, geometry_of, setup_for
from dsp.groove.layout import groove_layout
from dsp.groove.pulse import Pulse, Triangle
from dsp.groove.reader import GrooveReader
from dsp.groove.record import (
    MIN_BAND,
    SWEPT_TOP,
    Record,
    UnusableError,
    from_sweep,
    from_waveform,
    least_width_mm,
)
from dsp.groove.settings import GrooveSettings
from dsp.layout import Layout
from dsp.plan import Plan, Reach, SweepPlan, WaveformPlan
from dsp.verdict import Geometry, Verdict

_SWEEP_POINTS = 201
_BEFORE, _AFTER = 32, 128  # a record's reach about the pulse, with room for a rough trigger


class GrooveFamily(Family[GrooveSettings]):
    """Grooves milled in metal, read by a pulse sampler or a VNA."""

    name = "groove"
    settings_type = GrooveSettings

    @property
    def id_count(self) -> int:
        return code.issued_ids(self.settings.issued_grooves, self.settings.either_way)

    def grooves(self, tag_id: int) -> code.Grooves:
        return code.grooves_of(tag_id, self.settings.issued_grooves, self.settings.either_way)

    def geometry(self, tag_id: int) -> Geometry:
        return geometry_of(self.grooves(tag_id))

    def layout(self, tag_id: int) -> Layout:
        return groove_layout(self.settings, self.grooves(tag_id))

    @property
    def door_settings(self) -> GrooveSettings:
        return self.settings.but(grooves=self.settings.issued_grooves)

    def warnings(self) -> list[str]:
        if self.settings.issued_grooves > 2 or self.settings.either_way:
            return []
        return [
            "turned round, a two-groove tag of unequal depths reads as another ID: "
            "fix which way tags lie, or make and read them with either_way"
        ]

    def plan(self, reach: Reach) -> SweepPlan | WaveformPlan:
        settings = self.settings
        setup = settings.setup(settings.issued_grooves)
        if reach.kind not in (Sweep, Waveform):
            raise InputError(
                f"groove tags need a sampler or a VNA; this instrument gives {reach.kind.described}"
            )
        self._require_band(reach)
        if reach.channels < setup.channels:
            raise InputError(
                f"a probe on each of {setup.grooves} grooves needs {setup.grooves} channels, and "
                f"this instrument has {reach.channels}: use "
                + ("fewer grooves" if reach.channels > 1 else "two grooves, and set sensor_mm")
            )
        if reach.kind is Sweep:
            stop_hz = min(SWEPT_TOP / settings.unit_s, reach.highest_hz)
            start_hz = math.ceil(max(stop_hz / _SWEEP_POINTS, reach.lowest_hz))
            return SweepPlan(
                start_hz, int(stop_hz - start_hz) // (_SWEEP_POINTS - 1), _SWEEP_POINTS
            )
        sweep_along = setup.slant * setup.longest_tag
        # A stand-off sensor's record also takes in the pulse on its way down.
        start = math.floor(min(sweep_along, 0) - (setup.sensor[1] if setup.sensor else 0)) - _BEFORE
        stop = math.ceil(max(sweep_along, 0) + setup.flight()) + _AFTER
        return WaveformPlan(settings.unit_s, stop - start, setup.channels, start * settings.unit_s)

    def decode(self, capture: Capture, *, raw: bool = False) -> Verdict:
        try:
            record = self._record(capture, Triangle(self.settings.pulse_w))
        except UnusableError as error:
            return Verdict(error.reason, str(error))
        min_llr = SENSOR_LEAD if self.settings.sensor_mm else PROBE_LEAD
        return assess(record, self.settings, raw=raw).verdict(min_llr, raw=raw)

    def calibration_steps(self, plan: Plan) -> Mapping[str, str]:
        return SWEEP_STEPS if isinstance(plan, SweepPlan) else PULSE_STEPS

    def reader(self, plan: Plan, standards: Standards) -> Reader:
        settings = self.door_settings
        ideal = Triangle(settings.pulse_w)
        if not standards:
            return GrooveReader(settings, lambda capture: self._record(capture, ideal))
        if isinstance(plan, SweepPlan):
            correct = SweepCalibration(standards).correct
            return GrooveReader(settings, lambda raw: self._record(correct(raw), ideal), correct)
        real = WaveformCalibration(standards, settings)
        setup_for(settings, len(real.pulse.volts))
        return GrooveReader(
            settings, lambda raw: self._record(real.correct(raw), real.pulse), real.idealise
        )

    def _record(self, capture: Capture, pulse: Pulse) -> Record:
        if isinstance(capture, Sweep):
            setup_for(self.settings, 1)
            return from_sweep(capture, self.settings)
        waveform = require_kind(capture, Waveform)
        setup_for(self.settings, len(waveform.volts))
        return from_waveform(waveform, self.settings, pulse)

    def _require_band(self, reach: Reach) -> None:
        width_mm = self.settings.width_mm
        if math.isfinite(reach.highest_hz):
            min_width_mm = least_width_mm(self.settings, reach.highest_hz)
            if width_mm < min_width_mm:
                raise InputError(
                    f"an instrument that reaches {reach.highest_hz / 1e9:g} GHz cannot resolve "
                    f"grooves {width_mm:g} mm wide: make and configure tags with "
                    f"width_mm = {min_width_mm:g} or more"
                )
        too_wide = reach.lowest_hz * self.settings.unit_s / MIN_BAND[0]
        if too_wide > 1:
            raise InputError(
                f"grooves {width_mm:g} mm wide ring below this instrument's "
                f"{reach.lowest_hz / 1e6:g} MHz: make and configure tags with "
                f"width_mm = {0.995 * width_mm / too_wide:.3g} or less"
            )
