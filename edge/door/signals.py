"""What passes between a door's threads: beams and commands, acquisition, and the read loop."""

import math
from dataclasses import dataclass, field

from dsp.capture import Capture
from dsp.family import Reader
from dsp.verdict import Verdict
from edge.clock import Stamp
from edge.events import Direction


@dataclass(frozen=True)
class Opened:
    awaits_direction: bool = False
    request_id: str | None = None


@dataclass(frozen=True)
class Closed:
    direction: Direction | None = None
    backed_out: bool = False
    stamp: Stamp | None = None  # left out: now
    # A tag first read after this uptime may belong to a second load, and gets no direction.
    sure_until_s: float = field(default=math.inf, compare=False)


@dataclass(frozen=True)
class Stuck:
    """The eyes that have been blocked too long; none, once they are clear again."""

    sides: tuple[str, ...]


@dataclass(frozen=True)
class Pause:
    paused: bool
    seconds: float = math.inf


@dataclass(frozen=True)
class ReadNow:
    request_id: str


@dataclass(frozen=True)
class Captured:
    capture: Capture
    reader: Reader
    started_s: float
    stamp: Stamp  # of its end
    is_whole: bool = False  # it covers all the earlier captures of its passage


@dataclass(frozen=True)
class Sighting:
    """A capture, judged."""

    number: int  # counts captures since the daemon started
    captured: Captured
    verdict: Verdict
    decode_ms: float
    passage_id: str | None = None  # where a beam or a command has opened one


BeamSignal = Opened | Closed | Stuck
Signal = BeamSignal | Pause | ReadNow  # to acquisition
Step = Opened | Closed | Captured  # from acquisition, in the order in which they happened
