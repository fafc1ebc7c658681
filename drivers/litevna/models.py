"""The units that speak the V2 protocol, as their registers tell them apart."""

from dataclasses import dataclass, replace

from dsp.capture import Sweep
from dsp.plan import Reach

LOWEST_HZ = 50e3
# A LiteVNA 67 keeps this many records through a FIFO clear. No register tells it from a 64.
MAX_STALE_RECORDS = 32
_ISM_HZ = (5_800_000_000, 2_450_000_000)


@dataclass(frozen=True)
class VnaModel:
    """The defaults are those of the least capable unit."""

    name: str  # stored calibrations hold it
    highest_hz: float = 3e9
    max_points: int = 1024
    points_per_s: float = 0.0
    stale_records: int = MAX_STALE_RECORDS
    bad_first_s21: bool = False

    @property
    def reach(self) -> Reach:
        why = "" if self.points_per_s else f"the speed of a {self.name} is not known"
        return Reach(
            Sweep, LOWEST_HZ, self.highest_hz, s21_points_per_s=self.points_per_s, why_no_stream=why
        )

    @property
    def rest_hz(self) -> int:
        return next(hz for hz in _ISM_HZ if hz <= self.highest_hz)


LITEVNA = VnaModel("LiteVNA", 6.3e9, 65535, points_per_s=300)
_MODELS = {  # by hardware revision and firmware major version
    (2, 1): VnaModel("NanoVNA V2", points_per_s=100, stale_records=0),
    (3, 1): VnaModel("NanoVNA V2 Plus", points_per_s=200, stale_records=0),
    (4, 1): VnaModel("NanoVNA V2 Plus4", 4.4e9, 65535, points_per_s=400, stale_records=0),
    (2, 2): LITEVNA,
}


def model_of(hardware: int, major: int, minor: int) -> VnaModel:
    model = _MODELS.get((hardware, major), VnaModel(f"NanoVNA V2 compatible {hardware}.{major}"))
    return replace(model, bad_first_s21=(major, minor) <= (1, 1))
