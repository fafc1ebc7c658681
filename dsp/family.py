"""What every tag family offers the commands and the daemon, and the table of families."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dsp.capture import Capture
from dsp.errors import InputError
from dsp.layout import Layout
from dsp.plan import Plan, Reach
from dsp.registry import Registry
from dsp.settings import Settings
from dsp.verdict import Geometry, Verdict

# The raw captures taken by `echodock calibrate`, by step. Empty when data is already corrected.
Standards = Mapping[str, Capture]
FamilySettings = TypeVar("FamilySettings", bound=Settings)


class Watching(Enum):
    """What a stream is being taken for."""

    BACKGROUND = auto()  # between the beams' passages: only to keep up with the empty door
    VIEW = auto()  # with no beams to go by
    PASSAGE = auto()


@dataclass(frozen=True)
class Segment:
    capture: Capture
    started_s: float  # on the stream's clock; for a tag that has stood in view, when it came
    is_whole: bool = False  # it covers all the earlier segments of its passage
    resumes_s: float | None = None  # something came to stand in view then, and may be leaving now


class Segmenter(ABC):
    """Divides an instrument's endless stream into captures. One thread uses it."""

    @property
    @abstractmethod
    def is_ready(self) -> bool:
        """Whether it has seen the empty door."""

    @property
    def is_busy(self) -> bool:
        """Whether something is in view, of which more segments may come."""
        return False

    @property
    def is_checking(self) -> bool:
        """Whether it has yet to decide if there is a `fault`."""
        return False

    @property
    def fault(self) -> str | None:
        """Why the door cannot hear tags, if it cannot."""
        return None

    @abstractmethod
    def wants_background(self, now_s: float) -> bool:
        """Whether the instrument should run although no load is there."""

    @abstractmethod
    def feed(self, points: Capture, watching: Watching) -> list[Segment]: ...

    @abstractmethod
    def begin(self) -> None:
        """A passage opens."""

    @abstractmethod
    def finish(self) -> list[Segment]:
        """A passage closes, or the stream ends: the segments that have not been given yet."""


class Reader:
    """Judges a door's captures, in order. Subclass it to weigh several captures together."""

    max_range_m = math.inf  # a door sets aside a tag that came no closer

    def __init__(
        self,
        decode: Callable[[Capture], Verdict],
        correct: Callable[[Capture], Capture] = lambda capture: capture,
    ) -> None:
        self._decode = decode
        self._correct = correct

    def corrected(self, capture: Capture) -> Capture:
        """The capture as `echodock decode` needs it. Any thread may call this."""
        return self._correct(capture)

    def read(self, capture: Capture) -> Verdict:
        """The daemon publishes any ID given here, so give one only on strong evidence."""
        return self._decode(self.corrected(capture))

    def forget(self) -> None:
        """A new passage begins: earlier captures say nothing about the next."""

    def segmenter(self) -> Segmenter | None:
        """A new one, if this family's captures must be cut from a stream."""
        return None


class Family(ABC, Generic[FamilySettings]):
    """The class docstring is the family's help on the command line."""

    name: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    # Its standards are any few passages of known tags, and no capture is decoded without them.
    calibrated_by_passages: ClassVar[bool] = False

    def __init__(self, settings: FamilySettings) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def id_count(self) -> int:
        """IDs run from 0 up to this. Not all of them need be issued."""

    @abstractmethod
    def geometry(self, tag_id: int) -> Geometry:
        """The fields that `decode` reports for this ID. InputError if it is not issued."""

    @abstractmethod
    def layout(self, tag_id: int) -> Layout:
        """The tag in millimetres. InputError if the ID is not issued."""

    @abstractmethod
    def plan(self, reach: Reach) -> Plan:
        """What to ask of such an instrument. InputError, with the cure, if it will not do."""

    @abstractmethod
    def decode(self, capture: Capture, *, raw: bool = False) -> Verdict:
        """Judge one corrected capture. `raw` ignores check digits. InputError for a wrong kind."""

    @property
    def door_settings(self) -> FamilySettings:
        """Where `decode` would try every length, a door holds to one: ID 5 must mean one tag."""
        return self.settings

    def warnings(self) -> list[str]:
        """What a tag maker should know about these settings before cutting metal."""
        return []

    def ignored_settings(self) -> list[str]:
        """Notices about settings that only a door obeys, for `tag`, `synth` and `decode`."""
        return []

    def calibration_steps(self, plan: Plan) -> Mapping[str, str]:
        """Each step's name, and what to tell the person at the door, in order."""
        return {}

    def calibrated_plan(self, reach: Reach, standards: Standards) -> Plan:
        """The plan of a door with these standards."""
        return self.plan(reach)

    def calibrated(self, standards: Standards) -> "Family[FamilySettings]":
        """The same, but that `decode` takes raw captures of the door with these standards."""
        raise InputError(f"{self.name} captures are decoded as corrected, with no calibration")

    def reader(self, plan: Plan, standards: Standards) -> Reader:
        """A reader of uncorrected captures. InputError if the standards make no sense."""
        return Reader(self.decode)

    def random_id(self, rng: np.random.Generator) -> int:
        """Any issued ID."""
        while True:
            tag_id = int(rng.integers(self.id_count))
            try:
                self.geometry(tag_id)
            except InputError:
                continue
            return tag_id


FAMILIES: Registry[type[Family[Any]]] = Registry(
    "tag family",
    {
        "uwb": "dsp.uwb.family:UwbFamily",
        "line": "dsp.line.family:LineFamily",
        "groove": "dsp.groove.family:GrooveFamily",
        "notch": "dsp.notch.family:NotchFamily",
    },
)


def make_family(name: str, values: Mapping[str, object], prefix: str = "") -> Family[Any]:
    family_type = FAMILIES[name]
    return family_type(family_type.settings_type.checked(values, prefix))
