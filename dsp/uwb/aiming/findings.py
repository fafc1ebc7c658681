"""What aiming can find, the words for it, and the figures of a good door."""

from dataclasses import dataclass
from enum import StrEnum


class AimFinding(StrEnum):
    DEAD_RECEIVER = "dead_receiver"
    WEAK_LEAK = "weak_leak"
    STRONG_LEAK = "strong_leak"
    NOISY = "noisy"
    CLIPPING = "clipping"
    NOTHING_NEW = "nothing_new"
    VIEW_CHANGED = "view_changed"
    NO_CODE = "no_code"
    NO_GAP = "no_gap"
    CODE = "code"
    WEAK_CODE = "weak_code"
    MATCH = "match"
    OTHER_CODE = "other_code"
    NO_DELAY_LINE = "no_delay_line"
    SLOW_LAMINATE = "slow_laminate"
    FAST_LAMINATE = "fast_laminate"
    MISSING_LOAD = "missing_load"
    REVERSED = "reversed"

    @property
    def is_fault(self) -> bool:
        return self not in (AimFinding.NOTHING_NEW, AimFinding.CODE, AimFinding.MATCH)


@dataclass(frozen=True)
class GoodDoor:
    """Limits about what the simulated doors have, in dB. No real door has been measured."""

    hold_m: float  # where the tag is held for these
    seen_m: tuple[float, float]  # the range that it then seems to have
    leak_db: tuple[float, float]
    dead_db: float  # no living receiver's strongest echo is weaker
    max_noise_db: float
    min_echo_db: float
    min_code_db: float
    full_scale: float  # at which the receiver clips, or compresses
    too_strong: str
    too_weak: str
    min_headroom_db: float = 3.0


GOOD_RADAR = GoodDoor(
    hold_m=0.5,
    seen_m=(0.35, 0.7),
    leak_db=(-40, 3),  # it may just clip, which does no harm so early in a scan
    dead_db=-40,
    max_noise_db=-60,
    min_echo_db=-12,
    min_code_db=30,
    full_scale=1.0,
    too_strong="check that each antenna is on its cable, and lower transmit_gain",
    too_weak="each cable should be 1 to 3 m long, and tight at both ends",
)
GOOD_ANALYSER = GoodDoor(
    hold_m=0.3,
    seen_m=(0.15, 0.35),
    leak_db=(-45, -12),
    dead_db=-65,
    max_noise_db=-68,
    min_echo_db=-35,
    min_code_db=22,
    full_scale=0.5,
    too_strong="use less gain",
    too_weak="check the amplifier's supply, and that each antenna is on its cable",
)

_WRONG_LAMINATE = (
    "This is the tag, but its line is {stretch:.0%} too {pace}, and a calibration takes up only "
    "3%: the laminate is not the one that it was drawn for. Measure the coupon, and order again."
)
_WORDS = {
    AimFinding.DEAD_RECEIVER: (
        "Next to nothing arrives: the sender or the receive path is dead. Check the cables, the "
        "antennas, and the supply of any amplifier."
    ),
    AimFinding.WEAK_LEAK: "Too little passes from one antenna to the other: {good.too_weak}.",
    AimFinding.STRONG_LEAK: (
        "Too much passes from one antenna to the other: cross their polarisations, move them "
        "apart, {good.too_strong}."
    ),
    AimFinding.NOISY: "The noise is high: look for another sender nearby, or a loose connector.",
    AimFinding.CLIPPING: (
        "The receiver is at or near its limit where a code would be: move what is near the "
        "antennas back, or {good.too_strong}."
    ),
    AimFinding.NOTHING_NEW: (
        "Nothing new is in view. Hold a tag upright, {good.hold_m:g} m before the antennas and "
        "facing them. If one is there, the antennas miss it or it leans by 45 degrees."
    ),
    AimFinding.VIEW_CHANGED: (
        "The antennas have moved, or something has left their view: clear it, and take the empty "
        "door again."
    ),
    AimFinding.NO_CODE: (
        "Something is in view, but no code follows its echo. If it is a tag, its back is to the "
        "antennas, it leans by 45 degrees, or its line is broken near its antenna."
    ),
    AimFinding.NO_GAP: (
        "The echo runs on with no quiet gap before a code: either the tag has no delay line, or "
        "something is close behind it. Hold it on a rod, with nothing behind it for 2 m."
    ),
    AimFinding.CODE: (
        "Something that looks like a code is in view. Turn the antennas until it peaks."
    ),
    AimFinding.WEAK_CODE: (
        "The code is weak for this range: the antennas point past the tag, or it leans, which "
        "costs 6 dB at 30 degrees. Hold it upright at their height, and turn the antennas until "
        "the code peaks."
    ),
    AimFinding.MATCH: (
        "The echo matches this tag. Held still, a tag echoes alike upright, upside down and on its "
        "side, so check by eye that it is not on its side."
    ),
    AimFinding.OTHER_CODE: (
        "Something like a code is in view, but it does not match: it is another ID or format, or "
        "is damaged or moving, or someone stands about a metre behind it."
    ),
    AimFinding.NO_DELAY_LINE: (
        "This is the tag's code, but it follows the board's echo at once: the board has no delay "
        "line. Order it from 'echodock tag uwb', and not as a line tag."
    ),
    AimFinding.SLOW_LAMINATE: _WRONG_LAMINATE,
    AimFinding.FAST_LAMINATE: _WRONG_LAMINATE,
    AimFinding.MISSING_LOAD: (
        "This is the tag, but the far end of its line sends everything back: its load resistor is "
        "missing, cracked or bridged."
    ),
    AimFinding.REVERSED: (
        "This is the tag's code, but backwards: its line is the wrong way round, with the load "
        "where the antenna should be."
    ),
}


def advice(finding: AimFinding, good: GoodDoor, stretch: float) -> str:
    pace = "slow" if stretch > 0 else "fast"
    return _WORDS[finding].format(good=good, stretch=abs(stretch), pace=pace)
