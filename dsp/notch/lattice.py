"""The field model on a label's own grid, tabulated once so that a fit can afford it.

The scan is resampled to suit the model, never the other way round. Bins divide the pitch, so
every cell sees the same tables, shifted, and the coupling between cells is a constant.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.notch.field import FieldModel, crop, look_up
from dsp.notch.settings import NotchSettings
from dsp.sliding import slides

MARGIN_MM = 6.0  # of plain metal fitted at each end
_MAX_BIN_MM, _MIN_BINS_PER_CELL = 0.5, 3
LIFT_RANGE = 1.1  # lift is the logarithm of the lift-off over its usual value
_LIFTS = np.linspace(-LIFT_RANGE, LIFT_RANGE, 11)
_DELTA_MM = 0.05  # the step of a finite difference in the coil's place
HELD = 2  # cells at each end that are the same either way round


@dataclass(frozen=True, eq=False)
class LabelResponse:
    """The binned field of one set of cells, and how it would change."""

    cells: Reals  # (cells,), each from 0 to 1
    field: Complexes  # (bins,)
    notch_field: Complexes  # (bins,), without the bare plate's
    slopes: Complexes  # (1 or 2, bins): by lift, and by the place of a fixed coil
    backgrounds: Complexes  # (shapes, bins), of which a scan may hold any amount
    # What reaches each mode of each cell, and goes from it to the pick-up, the others answering.
    drive: Complexes  # (alphas, modes x cells, bins or 1)
    pick_up: Complexes  # (alphas, modes x cells, bins)
    relay: Complexes  # (alphas, modes x cells, cut): how each cut mode passes a potential on
    cut: Integers  # the modes of the cells that are not 0


def _at_lift(tables: Complexes, lift: float) -> Complexes:
    """The table at that lift, stacked on its slope."""
    spacing = float(_LIFTS[1] - _LIFTS[0])
    place = (lift + LIFT_RANGE) / spacing
    below = min(max(int(place), 0), _LIFTS.size - 2)
    rise = tables[below + 1] - tables[below]
    return np.stack([tables[below] + (place - below) * rise, rise / spacing])


class Lattice:
    """Places are measured from the label's centre. A cell of 0.5 answers half as a notch does."""

    def __init__(self, settings: NotchSettings) -> None:
        self.settings = settings
        self._per_cell = max(_MIN_BINS_PER_CELL, math.ceil(settings.pitch_mm / _MAX_BIN_MM))
        self.bin_mm = settings.pitch_mm / self._per_cell
        inner = (settings.cells - 1) * self._per_cell
        bins = inner + 2 * math.floor(MARGIN_MM / self.bin_mm) + 1
        self.y_mm = self.bin_mm * (np.arange(bins) - (bins - 1) / 2)
        self.on_label = np.abs(self.y_mm) < (settings.span_mm + self.bin_mm) / 2
        self._cells_mm = settings.pitch_mm * np.arange(settings.cells) - settings.span_mm / 2
        self._baseline = np.array([np.ones(bins), self.y_mm / self.y_mm[-1]], complex)

        model = FieldModel.quick(settings)
        self._modes, self._offsets_mm = model.modes, model.offsets_mm[:, None]
        coupling = model.coupling(self._cells_mm)
        loads = model.loads(np.full(settings.cells, settings.depth_mm))
        # t, the source that a potential of 1 raises in a notch alone: -L / (1 + L Gamma_ii).
        self._t_matrix = (-loads / (1 + loads * coupling.diagonal(0, 1, 2))).astype(np.complex64)
        self._coupling = (coupling * (1 - np.eye(loads.shape[1]))).astype(np.complex64)

        lags_mm = self.bin_mm * (np.arange(bins + inner) - (bins + inner - 1) / 2)
        lift_offs_mm = settings.lift_off_mm * np.exp(_LIFTS)
        pick_ups = (model.pick_up_table(mm, self.bin_mm) for mm in lift_offs_mm)
        drives = (model.drive_table(mm) for mm in lift_offs_mm)
        self._pick_ups = np.array([self._by_mode(table, lags_mm, -1) for table in pick_ups])
        if settings.probe == "moving":
            self._drives = np.array([self._by_mode(table, -lags_mm, 1) for table in drives])
        else:
            self._tabulate_fixed_coil(drives, lift_offs_mm)
        # Where every fit starts: the cells that no mark fixes are halves.
        halves = np.full(settings.cells - 2 * HELD, 0.5)
        self.undecided = self.respond(np.r_[1, 0, halves, 0, 1], 0.0)

    def _tabulate_fixed_coil(self, drives: Iterable[Complexes], lift_offs_mm: Reals) -> None:
        settings = self.settings
        reach_mm = 2 * float(self.y_mm[-1])
        self._drives = np.array([crop(table, reach_mm) for table in drives], np.complex64)
        full = FieldModel(settings)
        self._bares = np.array(
            [crop(full.bare_table(mm, self.bin_mm), reach_mm) for mm in lift_offs_mm]
        )
        # The bare field dwarfs the notches', so allow for a plate or coil that is a little off.
        variants = (
            settings.but(mu_r=1.2 * settings.permeability),
            settings.but(coil_length_mm=1.02 * settings.coil_length_mm),
            settings.but(coil_rise_mm=1.05 * settings.coil_rise_mm),
        )
        tables = (FieldModel(v).bare_table(settings.lift_off_mm, self.bin_mm) for v in variants)
        usual = _at_lift(self._bares, 0)[0]
        self._bare_errors = np.array([crop(table, reach_mm) - usual for table in tables])

    def bare_field(self, y_mm: Reals) -> Complexes:
        """Of a fixed coil at y = 0, at the usual lift-off."""
        return look_up(_at_lift(self._bares, 0)[0], y_mm)

    def respond(self, cells: Reals, lift: float, coil_mm: float = 0.0) -> LabelResponse:
        """Multiple scattering between notches, by the Foldy-Lax equations f = t (s + Gamma f).

        Gamma here couples different notches only. By reciprocity the same solution serves the
        pick-up as the coil, which gives the derivatives with no further solve (the adjoint method).
        """
        strengths = self._t_matrix * np.tile(cells.astype(np.float32), len(self._modes))
        cut = np.flatnonzero(strengths[0])
        strengths, to_cut = strengths.take(cut, 1)[:, :, None], self._coupling.take(cut, 2)
        system = np.eye(cut.size, dtype=np.complex64) - strengths * to_cut.take(cut, 1)
        relay = to_cut @ (np.linalg.inv(system) * strengths.swapaxes(1, 2))

        pick_ups = self._for_each_cell(_at_lift(self._pick_ups, lift))
        drives = self._drive(lift, coil_mm)
        direct, pick_up_by_lift = pick_ups.take(cut, 2)
        own, *drive_slopes = drives.take(cut, 2)
        drive, pick_up = drives[0] + relay @ own, pick_ups[0] + relay @ direct
        sources, adjoint_sources = strengths * drive.take(cut, 1), strengths * pick_up.take(cut, 1)
        notch_field = (direct * sources).sum((0, 1)).astype(complex)
        slopes = np.array([(adjoint_sources * slope).sum((0, 1)) for slope in drive_slopes])
        slopes[0] += (pick_up_by_lift * sources).sum((0, 1))

        field, backgrounds = notch_field, self._baseline
        if self.settings.probe == "fixed":
            y_mm, bares = self.y_mm - coil_mm, _at_lift(self._bares, lift)
            bare, bare_by_lift = look_up(bares, y_mm)
            by_coil = look_up(bares[0], y_mm - _DELTA_MM) - look_up(bares[0], y_mm + _DELTA_MM)
            field, slopes = field + bare, slopes + np.array([bare_by_lift, by_coil / 2 / _DELTA_MM])
            backgrounds = np.vstack([backgrounds, look_up(self._bare_errors, y_mm)])
        return LabelResponse(
            cells, field, notch_field, slopes, backgrounds, drive, pick_up, relay, cut
        )

    def by_cell(self, response: LabelResponse) -> Complexes:
        """The field's slope by each cell: (cells, bins)."""
        terms = response.pick_up * (self._t_matrix[:, :, None] * response.drive)
        return np.asarray(terms.reshape(-1, self.settings.cells, self.y_mm.size).sum(0))

    def flipped(self, response: LabelResponse, groups: Integers) -> Complexes:
        """The exact change of field if a group of cells is flipped: (groups, bins).

        It is a low-rank (Woodbury) update of the response: only the group's own system is solved.
        """
        count = len(self._modes)
        rows = np.hstack([groups + mode * self.settings.cells for mode in range(count)])
        signs = np.tile(1 - 2 * response.cells[groups].astype(np.float32), count)
        changes = self._t_matrix[:, rows] * signs
        from_cut = self._coupling[:, rows[:, :, None], response.cut].swapaxes(2, 3)
        coupling = self._coupling[:, rows[:, :, None], rows[:, None, :]]
        coupling += response.relay.take(rows, 1) @ from_cut
        system = np.eye(rows.shape[1], dtype=np.complex64) - changes[..., None] * coupling
        sources = (np.linalg.inv(system) * changes[..., None, :]) @ response.drive.take(rows, 1)
        return np.asarray((response.pick_up.take(rows, 1) * sources).sum(0).sum(1))

    def _by_mode(self, table: Complexes, y_mm: Reals, sign: int) -> Complexes:
        values = self._modes @ look_up(table, y_mm + sign * self._offsets_mm)
        return values.astype(np.complex64)

    def _for_each_cell(self, by_lag: Complexes) -> Complexes:
        """From (..., modes, lags) to (..., modes x cells, bins)."""
        windows = slides(by_lag, self.y_mm.size)[..., :: -self._per_cell, :]
        return windows.reshape(*by_lag.shape[:-2], -1, self.y_mm.size)

    def _drive(self, lift: float, coil_mm: float) -> Complexes:
        """The coil's potential at each mode of each cell, stacked on its slopes."""
        tables = _at_lift(self._drives, lift)
        if self.settings.probe == "moving":
            return self._for_each_cell(tables)
        drive, by_lift = self._by_mode(tables, self._cells_mm - coil_mm, 1)
        shifted = self._by_mode(tables[0], self._cells_mm - coil_mm - _DELTA_MM, 1)
        by_coil = (shifted - drive) / _DELTA_MM
        return np.stack([drive, by_lift, by_coil]).reshape(3, len(drive), -1, 1)


@lru_cache(maxsize=4)
def lattice_for(settings: NotchSettings) -> Lattice:
    return Lattice(settings)
