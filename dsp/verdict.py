"""What a decoder makes of a capture: an ID, or a countable reason for none."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from dsp.arrays import Reals

# A tag's shape as JSON fields, such as {"impedances_ohm": [72, 35, ...]}.
Geometry = Mapping[str, object]


class Reason(StrEnum):
    """Why there is no ID, from the furthest from a read to the nearest."""

    NO_CAPTURE = "no_capture"
    EMPTY_SCENE = "empty_scene"
    BAND_NOT_COVERED = "band_not_covered"
    BAD_CAPTURE = "bad_capture"
    OVERLOADED = "overloaded"
    NO_TAG = "no_tag"
    TOO_FAR = "too_far"
    TOO_FAST = "too_fast"
    TOO_MUCH_CLUTTER = "too_much_clutter"
    POOR_FIT = "poor_fit"
    WEAK_EVIDENCE = "weak_evidence"
    CHECK_FAILED = "check_failed"


@dataclass(frozen=True, eq=False)
class Trace:
    """A capture beside the model fitted to it, ready to plot."""

    x_label: str
    y_label: str
    x: Reals  # (points,)
    measured: Reals  # (curves, points)
    fitted: Reals | None = None  # (curves, points)


@dataclass(frozen=True, eq=False)
class EchoMap:
    """A passage as echo power against time and delay, ready to plot."""

    time_s: Reals  # (columns,), evenly spaced
    delay_s: Reals  # (rows,), there and back from the antennas
    power_db: Reals  # (columns, rows)
    tracks: tuple[Reals, ...] = ()  # where each tag's code begins: times over delays, (2, points)


@dataclass(frozen=True)
class Approach:
    """One time that a tag came closest to the antennas."""

    tag_id: int
    range_m: float
    speed_m_s: float  # 0 if it stood
    level_db: float  # against what the calibration expects at that range
    closest_s: float  # after the capture's start
    half_stay_s: float  # for so long either side it was near broadside, halts included


@dataclass(frozen=True, eq=False)
class Verdict:
    """A read has no reason. Its `tag_id` is None only when check digits were ignored."""

    reason: Reason | None = None
    detail: str = ""
    tag_id: int | None = None
    geometry: Geometry = field(default_factory=dict)
    quality: float = 0.0  # 0 at the limit of acceptance, 1 for a perfect fit
    trace: Trace | None = None
    later_ids: tuple[int, ...] = ()  # of further tags in the same capture
    # The continuous quantities of the best fit, with units in the keys. A refusal may have them
    # too. They are for people who study tags, and no part of an event.
    fitted: Mapping[str, float | list[float]] = field(default_factory=dict)
    echo_map: EchoMap | None = None
    unread_tags: int = 0  # seen in the same capture as those that were read
    approaches: tuple[Approach, ...] = ()  # of a passage's tags; one that backs out has two

    def __post_init__(self) -> None:
        if self.reason is not None and self.tag_ids:
            raise ValueError("a refused capture must not carry an ID")

    @property
    def tag_ids(self) -> tuple[int, ...]:
        """Every ID that was read, in the order of passing."""
        return self.later_ids if self.tag_id is None else (self.tag_id, *self.later_ids)

    def needing_id(self, parts: str) -> "Verdict":
        """A good fit of these parts of a tag is no read unless its check digits hold."""
        if self.is_read and self.tag_id is None:
            detail = f"the {parts} fit well, but their check digits are wrong"
            return replace(self, reason=Reason.CHECK_FAILED, detail=detail)
        return self

    @property
    def is_read(self) -> bool:
        return self.reason is None
