"""What moves a load: how it is built, and how steadily it goes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from firmware_sim.dock.loads.parts import WIRE_M, Parts, corners, cylinders, edges, jumble, surface

_SKIN_REFLECTION = 0.75  # for a permittivity near 45


@dataclass(frozen=True)
class Wobble:
    """A swing along one axis. Each trip draws its rate, and from half of its size to all."""

    axis: int
    size_m: float
    rate_hz: tuple[float, float]


@dataclass(frozen=True)
class Carrier:
    build: Callable[[np.random.Generator, float], Parts]  # given the x of the load's rear end
    usual: Mapping[str, object] = field(default_factory=dict)  # fields of `Run`
    bare_length_m: float = 1.2  # in the eyes' beams, with no goods
    tail_m: float = 0.0  # how far it reaches behind the load
    tag_height_m: float = 0.05  # the most by which a tag is above or below the antennas
    skew_deg: float = 3.0
    braking_m_s2: float = np.inf
    wobbles: tuple[Wobble, ...] = ()


def _person(rng: np.random.Generator, x_m: float, y_m: float) -> Parts:
    """Seen from the side. `y_m` is the nearer shoulder."""
    box_m = (x_m - 0.25, y_m, -0.8), (x_m + 0.25, y_m + 0.45, 0.8)
    return (
        surface(x_m - 0.15, x_m + 0.15, y_m, reflection=0.0, opacity=0.8)
        + cylinders(x_m, y_m + 0.05, 0.14, _SKIN_REFLECTION)
        + jumble(rng, 10, *box_m, 0.06, _SKIN_REFLECTION)  # head, hands, knees and elbows
    )


def _pallet_jack(rng: np.random.Generator, rear_m: float) -> Parts:
    """Pushed: the pump and the tiller are behind the pallet, and the person behind those."""
    pump = jumble(rng, 6, (rear_m - 0.3, 0.35, -0.85), (rear_m - 0.05, 0.65, -0.4), 0.05)
    tiller = edges([rear_m - 0.35, rear_m - 0.55], [0.5, 0.4], WIRE_M)
    return pump + tiller + _person(rng, rear_m - 0.95, 0.28)


def _forklift(rng: np.random.Generator, rear_m: float) -> Parts:
    """A counterbalance truck, 1.1 m wide and 2.4 m long behind its forks. It goes forks first."""
    backrest = edges(rear_m - 0.03, np.linspace(0.05, 0.95, 7) + rng.normal(0, 0.01, 7))
    # Each side of the mast has two nested rails, with a step of 3 cm, a ram and a chain.
    mast_x_m = rear_m - rng.uniform(0.15, 0.25)
    sides_m = 0.5 + rng.uniform(0.3, 0.38) * np.r_[-1, 1]
    mast = (
        corners(mast_x_m, sides_m, 0.03)
        + corners(mast_x_m - rng.uniform(0.08, 0.12), sides_m + 0.04, 0.03)
        + cylinders(mast_x_m - 0.2, sides_m, 0.035)
        + edges(mast_x_m - 0.05, 0.5 + 0.6 * (sides_m - 0.5), WIRE_M)
        + surface(mast_x_m - 0.25, rear_m, sides_m[0], reflection=0.0, opacity=0.8)
    )
    front_m, back_m = rear_m - 0.55, rear_m - 2.4
    guard_posts = edges(np.repeat([front_m, back_m + 0.5], 2), [0, 1, 0, 1])
    body = (
        surface(back_m, front_m - 0.6, -0.05, reflection=0.8, opacity=0.9)  # it is not quite flat
        + surface(front_m - 0.6, front_m, -0.05, reflection=0.0, opacity=0.4)  # the open footwell
        + corners(front_m - 0.6, 0.2, 0.03)
        + jumble(rng, 30, (back_m, -0.05, -0.85), (front_m, 0.5, 0.3), 0.05)  # wheels and fittings
    )
    return backrest + mast + guard_posts + body + _person(rng, front_m - 0.85, 0.28)


# An arm swings once a stride, the body rises at each step, and a hand trembles.
_ON_FOOT = (
    Wobble(1, 0.008, (0.6, 1.1)),
    Wobble(1, 0.001, (2.0, 4.0)),
    Wobble(0, 0.006, (1.2, 2.0)),
    Wobble(2, 0.012, (1.2, 2.0)),
)
_IN_HAND = {"load": "none", "range_m": 0.5, "speed_m_s": 0.4}

CARRIERS = {
    "conveyor": Carrier(lambda rng, rear_m: Parts()),
    # The rod is plastic, and its bearer follows a metre behind.
    "rod": Carrier(
        lambda rng, rear_m: _person(rng, rear_m - 1.0, 0.2),
        _IN_HAND,
        bare_length_m=0.15,
        tail_m=1.15,
        wobbles=_ON_FOOT,
    ),
    # The tag is held out towards the antennas, with its bearer right behind it.
    "person": Carrier(
        lambda rng, rear_m: _person(rng, rear_m + 0.15, 0.3),
        {**_IN_HAND, "speed_m_s": 1.2},
        bare_length_m=0.45,
        tag_height_m=0.15,
        skew_deg=5.0,
        wobbles=_ON_FOOT,
    ),
    # It weaves with its pusher's stride, and rattles on hard wheels.
    "pallet-jack": Carrier(
        _pallet_jack,
        {"load": "cartons", "range_m": 0.8, "speed_m_s": 1.2},
        tail_m=1.1,
        tag_height_m=0.25,
        skew_deg=5.0,
        braking_m_s2=1.5,
        wobbles=(Wobble(1, 0.006, (0.5, 1.0)), Wobble(2, 0.002, (4.0, 8.0))),
    ),
    # The driver steers, the mast rocks, and the truck pitches on its tyres: it has no springs.
    "forklift": Carrier(
        _forklift,
        {"load": "cartons", "range_m": 0.9, "speed_m_s": 2.0},
        tail_m=2.4,
        tag_height_m=0.25,
        skew_deg=5.0,
        braking_m_s2=2.5,
        wobbles=(
            Wobble(1, 0.012, (0.3, 0.8)),
            Wobble(1, 0.004, (1.5, 3.0)),
            Wobble(0, 0.004, (2.0, 4.0)),
            Wobble(2, 0.010, (2.0, 4.0)),
        ),
    ),
}
