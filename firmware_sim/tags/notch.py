"""Notch labels as cut and mounted: every notch with its own errors, off the decoder's lattice."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Scan
from dsp.errors import InputError
from dsp.notch.code import CODES, cells_of
from dsp.notch.family import NotchFamily
from dsp.notch.field import FieldModel
from dsp.notch.settings import NotchSettings
from dsp.plan import Plan, Reach, ScanPlan
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.stock import DemoDoor, Flaw, Stock, Target

# Lift-off and permeability over their usual values. They are few, since each needs its tables.
_CONDITIONS = (
    (0.66, 1.0),
    (0.77, 0.6),
    (0.9, 1.6),
    (1.04, 1.0),
    (1.2, 0.7),
    (1.37, 1.3),
    (1.58, 1.0),
)
_PLACE_ERROR_MM, _DEPTH_ERROR = 0.02, 0.15 / 4  # standard deviations; the depth's is relative
_MAX_SCALE_ERROR = 0.03
_MAX_OFF_CENTRE_MM, _MAX_OFF_COIL_MM = 2.5, 0.4


@lru_cache(maxsize=len(_CONDITIONS))
def _models(settings: NotchSettings) -> tuple[FieldModel, FieldModel]:
    """For the notches, and for the bare plate."""
    return FieldModel.quick(settings), FieldModel(settings)


@dataclass(frozen=True, eq=False)
class Cuts:
    places_mm: Reals  # from the label's centre
    depths_mm: Reals
    share: float = 1.0  # of the probe's view


@dataclass(frozen=True, eq=False)
class Plate:
    """A plate under the probe, which is a Target. Several sets of cuts lie side by side."""

    conditions: NotchSettings
    cuts: tuple[Cuts, ...]
    off_centre_mm: float  # from the middle of the scan
    coil_mm: float | None  # a fixed coil's place, from the label's centre
    scale: float  # true travel over reported

    def __call__(self, plan: Plan) -> Scan:
        return self.scan(plan)[0]

    def scan(self, plan: Plan) -> tuple[Scan, float]:
        """With the rms of the notches' own field from the first to the last, or 0."""
        if not isinstance(plan, ScanPlan):
            raise InputError("notch labels are read by an eddy-current probe")
        position_mm = plan.step_mm * np.arange(round(plan.length_mm / plan.step_mm) + 1.0)
        y_mm = self.scale * (position_mm - plan.length_mm / 2) - self.off_centre_mm
        notches, bare = _models(self.conditions.but(drive_khz=plan.drive_hz / 1e3))
        field: Complexes = np.zeros(y_mm.size, complex)
        on_label = np.zeros(y_mm.size, bool)
        for cuts in self.cuts:
            own = notches.notch_field(cuts.places_mm, y_mm, self.coil_mm, cuts.depths_mm)
            field += cuts.share * own
            on_label |= (y_mm >= cuts.places_mm.min()) & (y_mm <= cuts.places_mm.max())
        signal = float(np.sqrt(np.mean(np.abs(field[on_label]) ** 2))) if on_label.any() else 0.0
        if self.coil_mm is not None:
            field += bare.bare_field(y_mm - self.coil_mm)
        return Scan(position_mm, field), signal


class NotchStock(Stock[NotchFamily]):
    demo_door = DemoDoor("eddy-probe")
    usual_snr_db = 30.0

    def tag(self, tag_id: int) -> Plate:
        return self.mount(self.cut(self._cells(tag_id)))

    def flawed(self, tag_id: int, flaw: Flaw) -> Plate:
        rng, design = self.rng, self.family.settings
        cuts = self.cut(self._cells(tag_id))
        if flaw == "damaged":
            for _ in range(rng.integers(1, 4)):
                cuts = self._damaged(cuts)
            return self.mount(cuts)
        if flaw == "two-tags":  # the probe runs along the seam between two labels
            other, share = self.cut(self._cells(self.family.random_id(rng))), rng.uniform(0, 0.5)
            slip_mm = rng.choice([0, rng.uniform(-3, 3)])
            beside = Cuts(other.places_mm + slip_mm, other.depths_mm, share)
            return self.mount(replace(cuts, share=1 - share), beside)
        count = int(rng.choice([count for count in CODES if count != design.cells]))
        # At the same pitch, or at the one that makes it as long as a right label.
        pitch_mm = rng.choice(
            [design.pitch_mm, max(design.span_mm / (count - 1), 2 * design.gap_mm)]
        )
        cells = cells_of(int(rng.integers(CODES[count].id_count)), count)
        return self.mount(self.cut(cells, pitch_mm))

    def props(self) -> Mapping[str, Target]:
        return {"empty": self.mount()}

    def synthesise(self, target: Target, snr_db: float) -> Scan:
        assert isinstance(target, Plate)
        scan, signal = target.scan(self._plan)
        rng, signal = self.rng, signal or self._usual_signal
        gain, offset, drift = np.exp(2j * np.pi * rng.random(3)) * [
            10 ** rng.uniform(-0.5, 0.5),
            rng.uniform(0, 2) * signal,
            rng.uniform(0, 0.2) * signal,
        ]
        noise = complex_noise(rng, signal * 10 ** (-snr_db / 20), scan.field.size)
        baseline = offset + drift * np.linspace(-0.5, 0.5, scan.field.size)
        return Scan(scan.position_mm, gain * (scan.field + baseline + noise))

    def cut(self, cells: list[int], pitch_mm: float | None = None) -> Cuts:
        """Any cells, with a workshop's errors, and either way round."""
        rng, design = self.rng, self.family.settings
        steps = rng.choice([-1, 1]) * (np.flatnonzero(cells) - (len(cells) - 1) / 2)
        drawn_mm = steps * (pitch_mm or design.pitch_mm)
        places_mm = drawn_mm + rng.normal(0, _PLACE_ERROR_MM, steps.size)
        errors = _DEPTH_ERROR * np.clip(rng.standard_normal(steps.size), -2, 2)
        return Cuts(places_mm, design.depth_mm * (1 + errors))

    def mount(self, *cuts: Cuts) -> Plate:
        rng, design = self.rng, self.family.settings
        lift, permeability = _CONDITIONS[rng.integers(len(_CONDITIONS))]
        conditions = design.but(
            lift_off_mm=lift * design.lift_off_mm,
            mu_r=design.permeability * (permeability if design.is_magnetic else 1),
        )
        off_centre_mm, coil_mm, scale_error = rng.uniform(-1, 1, 3) * [
            _MAX_OFF_CENTRE_MM,
            _MAX_OFF_COIL_MM,
            _MAX_SCALE_ERROR,
        ]
        fixed = design.probe == "fixed"
        return Plate(conditions, cuts, off_centre_mm, coil_mm if fixed else None, 1 + scale_error)

    def _damaged(self, cuts: Cuts) -> Cuts:
        """One notch welded shut or partly filled, or a scratch or crack anywhere."""
        rng, design = self.rng, self.family.settings
        places_mm, depths_mm = cuts.places_mm, cuts.depths_mm.copy()
        which, harm = rng.integers(places_mm.size), rng.integers(3)
        if harm == 0:
            return Cuts(np.delete(places_mm, which), np.delete(depths_mm, which))
        if harm == 1:
            depths_mm[which] *= rng.uniform(0.1, 0.7)
            return Cuts(places_mm, depths_mm)
        place_mm = rng.uniform(-0.55, 0.55) * design.span_mm
        if np.abs(places_mm - place_mm).min() < 2 * design.gap_mm:  # it fell into a notch
            return self._damaged(cuts)
        depth_mm = rng.uniform(0.1, 1) * design.depth_mm
        return Cuts(np.append(places_mm, place_mm), np.append(depths_mm, depth_mm))

    def _cells(self, tag_id: int) -> list[int]:
        return cells_of(tag_id, self.family.settings.cells)

    @property
    def _plan(self) -> ScanPlan:
        return self.family.plan(Reach(Scan))

    @cached_property
    def _usual_signal(self) -> float:
        """A bare plate has no signal, so it gets the noise that a label would."""
        return self.tag(0).scan(self._plan)[1]
