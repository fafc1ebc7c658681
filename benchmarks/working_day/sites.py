"""The two doors of the working day, and the loads that each is meant for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Span = tuple[float, float]


@dataclass(frozen=True)
class LoadKind:
    """One kind of ordinary load."""

    share: float
    carrier: str
    range_m: Span
    speed_m_s: Span
    goods: tuple[str, ...] = ("cartons", "metal")


@dataclass(frozen=True)
class SimulatedSite:
    driver: str
    firmware: Mapping[str, Any]
    tag: Mapping[str, Any]  # the section of the configuration
    calibration_range_m: float
    traffic: Mapping[str, LoadKind]
    usual: LoadKind  # of the loads that halt, tailgate, or meet some other trouble
    next_lane_m: Span  # all beyond `max_range_m`
    parked_m: Span  # on both sides of it


SITES = {
    "radar": SimulatedSite(
        driver="pulson",
        firmware={},
        tag={"family": "uwb", "format": 2, "max_range_m": 1.55},
        calibration_range_m=0.5,
        traffic={
            "forklift at 0.5-1.0 m": LoadKind(0.45, "forklift", (0.5, 1.0), (1.5, 3.0)),
            "forklift at 1.0-1.4 m": LoadKind(0.40, "forklift", (1.0, 1.4), (1.5, 3.0)),
            "pallet jack": LoadKind(0.10, "pallet-jack", (0.5, 1.0), (0.8, 1.5)),
            "wire cage": LoadKind(0.05, "forklift", (0.5, 1.1), (1.5, 3.0), ("cage",)),
        },
        usual=LoadKind(1, "forklift", (0.5, 1.4), (1.5, 3.0)),
        next_lane_m=(1.7, 2.2),
        parked_m=(1.0, 1.8),
    ),
    "litevna": SimulatedSite(
        driver="litevna",
        firmware={"model": "litevna-64"},  # 300 points a second
        tag={"family": "uwb", "max_range_m": 0.65},
        calibration_range_m=0.3,
        traffic={
            "conveyor": LoadKind(0.6, "conveyor", (0.25, 0.55), (0.3, 0.6)),
            "walking pace": LoadKind(0.3, "conveyor", (0.3, 0.5), (0.8, 1.2)),
            "pallet jack": LoadKind(0.1, "pallet-jack", (0.3, 0.5), (0.6, 1.0)),
        },
        usual=LoadKind(1, "conveyor", (0.3, 0.5), (0.4, 0.6)),
        next_lane_m=(0.75, 1.4),
        parked_m=(0.55, 0.9),
    ),
}
