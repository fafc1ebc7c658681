"""UWB tags passing a pulse radar."""

from collections.abc import Mapping, Sequence

from dsp.capture import KnownScans, RadarScans
from dsp.errors import InputError
from dsp.family import Reader
from dsp.plan import RadarPlan
from dsp.uwb.family import USUAL_RADAR_PLAN
from firmware_sim.dock.passage import PassageTarget
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.recording import SETTLED_S, record_scans
from firmware_sim.dock.stock import DockStock, SynthSettings
from firmware_sim.dock.tag import AirTag
from firmware_sim.stock import DemoDoor, Target

_CALIBRATION_RANGE_M, _CALIBRATION_SPEED_M_S = 0.5, (0.35, 0.45)
_STANDARDS = 3


class RadarStock(DockStock):
    """From `make_stock(family, seed, "pulson")`:

    standards = stock.standards()
    scans = stock.record([5, 6], carrier="forklift", range_m=1.0, speed_m_s=3)
    """

    demo_door = DemoDoor("pulson", tag={"format": 2})
    usual_snr_db = 27.0  # about a code's peak at 1 m over one sample's noise

    def passage(self, tags: Sequence[int | AirTag], /, **run: object) -> PassageTarget:
        """Unless `carrier` is given, goods come on a forklift and a bare tag on a rod."""
        carrier = "rod" if run.get("load") == "none" else "forklift"
        return super().passage(tags, **{"carrier": carrier, **run})

    def record(
        self,
        tags: Sequence[int | AirTag],
        *,
        plan: RadarPlan = USUAL_RADAR_PLAN,
        dropped_share: float = 0.0,
        running_s: float = SETTLED_S,
        **run: object,
    ) -> RadarScans:
        """A passage, after half a second of the empty door. `run` holds fields of `Run`."""
        passage = self.passage(tags, **run)
        return record_scans(passage, Radio(plan), self.rng, dropped_share, running_s)

    def standards(
        self, plan: RadarPlan = USUAL_RADAR_PLAN, carrier: str = "rod"
    ) -> dict[str, KnownScans]:
        passages, sections = {}, self.family.settings.sections
        for number in range(1, _STANDARDS + 1):
            tag_id = self.family.random_id(self.rng)
            scans = self.record(
                [tag_id],
                plan=plan,
                carrier=carrier,
                direction="in" if number % 2 else "out",
                range_m=_CALIBRATION_RANGE_M,
                speed_m_s=self.rng.uniform(*_CALIBRATION_SPEED_M_S),
            )
            passages[f"passage {number}"] = KnownScans(
                **vars(scans), tag_id=tag_id, sections=sections, range_m=_CALIBRATION_RANGE_M
            )
        return passages

    def corrected_reader(self) -> Reader:
        return self.family.reader(USUAL_RADAR_PLAN, self.standards())

    def synthesise(self, target: Target, snr_db: float) -> RadarScans:
        """Raw, as a door records it: this family's correction is part of decoding."""
        assert isinstance(target, PassageTarget)
        return self._recorded(target, snr_db, SynthSettings())

    def synthesise_tag(
        self, tag_id: int, snr_db: float, options: Mapping[str, object]
    ) -> RadarScans:
        if "points_per_s" in options:
            raise InputError("points_per_s: only the litevna has a point rate")
        passage = self._asked_passage(tag_id, options)
        return self._recorded(passage, snr_db, SynthSettings.checked(options))

    def _recorded(self, passage: PassageTarget, snr_db: float, asked: SynthSettings) -> RadarScans:
        radio, noise_gain = Radio(USUAL_RADAR_PLAN), 10 ** ((self.usual_snr_db - snr_db) / 20)
        return record_scans(
            passage, radio, self.rng, asked.dropped_share, asked.running_s, noise_gain
        )
