"""UWB tags passing a LiteVNA."""

from collections.abc import Mapping, Sequence
from typing import Any

from dsp.capture import KnownPassage, Stream
from dsp.errors import InputError
from dsp.family import Reader
from dsp.plan import SweepPlan
from dsp.uwb.family import USUAL_PLAN
from firmware_sim.analogue.vna_noise import USUAL_S21_NOISE_DB
from firmware_sim.dock.passage import USUAL_POINTS_PER_S, PassageTarget
from firmware_sim.dock.stock import DockStock, SynthSettings
from firmware_sim.dock.tag import AirTag
from firmware_sim.stock import DemoDoor, Target

_USUAL_ECHO_DB = -35.0  # about a code's at 0.4 m, behind the amplifier: what an SNR refers to
CALIBRATION_RANGE_M = 0.3
CALIBRATION_RUN: Mapping[str, Any] = {
    "range_m": CALIBRATION_RANGE_M,
    "speed_m_s": 0.2,
    "load": "none",
    "roughness": 0.5,
}


class UwbStock(DockStock):
    demo_door = DemoDoor("litevna", firmware={"model": "litevna-67"})
    usual_snr_db = _USUAL_ECHO_DB - USUAL_S21_NOISE_DB

    def synthesise(self, target: Target, snr_db: float) -> Stream:
        """Raw, as a door records it: this family's correction is part of decoding."""
        assert isinstance(target, PassageTarget)
        return target.record(USUAL_PLAN, self.rng, noise_db=_USUAL_ECHO_DB - snr_db)

    def corrected_reader(self) -> Reader:
        return self.family.reader(USUAL_PLAN, self.standards())

    def standards(
        self, plan: SweepPlan = USUAL_PLAN, points_per_s: float = USUAL_POINTS_PER_S
    ) -> dict[str, KnownPassage]:
        sections, passages = self.family.settings.sections, {}
        for step in self.family.calibration_steps(plan):
            tag_id = self.family.random_id(self.rng)
            passage = self.passage([tag_id], **CALIBRATION_RUN)
            stream = passage.record(plan, self.rng, points_per_s)
            passages[step] = KnownPassage(
                **vars(stream), tag_id=tag_id, sections=sections, range_m=CALIBRATION_RANGE_M
            )
        return passages

    def synthesise_tag(self, tag_id: int, snr_db: float, options: Mapping[str, object]) -> Stream:
        asked = SynthSettings.checked(options)
        if radars_own := options.keys() & {"band", "running_s"}:
            raise InputError(f"{min(radars_own)}: only for the instrument pulson")
        passage = self._asked_passage(tag_id, options)
        noise_db = _USUAL_ECHO_DB - snr_db
        return passage.record(
            USUAL_PLAN, self.rng, asked.points_per_s, asked.dropped_share, noise_db
        )

    def record(
        self,
        tags: Sequence[int | AirTag],
        *,
        plan: SweepPlan = USUAL_PLAN,
        points_per_s: float = USUAL_POINTS_PER_S,
        dropped_share: float = 0.0,
        **run: object,
    ) -> Stream:
        """A passage with a LiteVNA's noise. `run` holds fields of `Run`."""
        return self.passage(tags, **run).record(plan, self.rng, points_per_s, dropped_share)
