"""The options that every `crowding` command takes: the tags, the reader's wave, the thresholds."""

from dataclasses import dataclass
from pathlib import Path

from dsp.arrays import Reals
from dsp.crowding.geometry import Dipole
from dsp.crowding.tags import Load, Polarization, ReaderWave, Tags
from dsp.decibels import decibels
from dsp.errors import InputError

_THICK_LENGTHS = 1e-3
_USUAL_MARGIN_DB = 6.0


@dataclass(frozen=True)
class CrowdingScene:
    load: Load | None
    chip_ohm: complex | None
    frequency_hz: float
    length_m: float
    diameter_mm: float
    wave_deg: tuple[float, float]
    polarization: Polarization
    field_v_m: float
    margin_db: float | None
    sensitivity_dbm: float | None
    matched_db: float
    plot: Path | None
    as_json: bool

    def __post_init__(self) -> None:
        if self.margin_db is not None and self.sensitivity_dbm is not None:
            raise InputError("give --margin-db or --sensitivity-dbm, not both")

    @property
    def tags(self) -> Tags:
        dipole = Dipole(self.length_m, self.diameter_mm / 1e3)
        load: Load = "matched" if self.load is None else self.load
        return Tags.loaded(dipole, self.frequency_hz, load, self.chip_ohm)

    @property
    def warnings(self) -> list[str]:
        if self.diameter_mm / 1e3 <= _THICK_LENGTHS * self.length_m:
            return []
        return ["on wire this thick the current is no sinusoid: impedances are 10 % or more off"]

    @property
    def wave(self) -> ReaderWave:
        return ReaderWave(*self.wave_deg, self.polarization, self.field_v_m)

    @property
    def least_w(self) -> Reals | float:
        """The power that a tag needs in order to be read."""
        if self.sensitivity_dbm is not None:
            return 1e-3 * 10 ** (self.sensitivity_dbm / 10)
        margin_db = _USUAL_MARGIN_DB if self.margin_db is None else self.margin_db
        # A lone tag must meet a margin of 0 dB, whichever way its power is rounded.
        return self.tags.lone_power_w(self.wave) * 10 ** (-margin_db / 10) * (1 - 1e-9)


def dbm(power_w: Reals | float) -> Reals:
    return decibels(power_w * 1e3)


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"
