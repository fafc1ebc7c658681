"""The loads that `demo` sends past each instrument."""

from dataclasses import dataclass

_GOODS = {"metal": "a steel bin", "cartons": "cartons"}


@dataclass(frozen=True)
class DemoTrip:
    carrier: str
    load: str
    direction: str
    speed_m_s: float
    range_m: float
    tags: int = 1

    @property
    def run(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "tags"}

    def __str__(self) -> str:
        return (
            f"on a {self.carrier.replace('-', ' ')} with {_GOODS[self.load]}, "
            f"going {self.direction} at {self.speed_m_s} m/s, {self.range_m} m away"
        )


TRAFFIC = {
    "pulson": (
        DemoTrip("forklift", "cartons", "in", 2.0, 0.8),
        DemoTrip("forklift", "metal", "out", 3.0, 1.0),
        DemoTrip("forklift", "cartons", "out", 2.0, 0.8, tags=2),
        DemoTrip("pallet-jack", "cartons", "in", 1.2, 0.7),
        DemoTrip("forklift", "metal", "in", 2.5, 0.9),
    ),
    # Deep in cartons, echoes come as late as a tag's code: such loads pass slowly and close.
    "litevna": (
        DemoTrip("conveyor", "metal", "in", 0.9, 0.35),
        DemoTrip("conveyor", "metal", "out", 0.7, 0.3, tags=2),
        DemoTrip("conveyor", "cartons", "in", 0.35, 0.22),
        DemoTrip("conveyor", "metal", "in", 0.7, 0.4),
        DemoTrip("conveyor", "cartons", "out", 0.35, 0.22),
    ),
}
# A shipment's loads all go to the truck: one that came back in would be taken off its count.
LOADING = {
    "pulson": (
        DemoTrip("forklift", "cartons", "out", 2.0, 0.8),
        DemoTrip("forklift", "metal", "out", 2.5, 0.9),
    ),
    "litevna": (
        DemoTrip("conveyor", "metal", "out", 0.9, 0.35),
        DemoTrip("conveyor", "metal", "out", 0.7, 0.4),
    ),
}
