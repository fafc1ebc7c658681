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
    # The uptime at which the beam broke, or the command's time began. Unknown for a load that was
    # there already.
    since_s: float = field(default=-math.inf, compare=False)


@dataclass(frozen=True)
class Closed:
    direction: Direction | None = None
    backed_out: bool = False
    stamp: Stamp | None = None  # left out: now
    # A tag first read after this uptime may belong to a second load, and gets no direction.
    sure_until_s: float = field(default=math.inf, compare=False)
    until_s: float = field(default=math.inf, compare=False)  # the uptime when the beams cleared
    transit_s: float = field(default=0.0, compare=False)  # from eye to eye, of its faster end
    # The uptimes at which a gap passed the antennas: between two loads, unless one went to and fro.
    gaps_s: tuple[float, ...] = field(default=(), compare=False)
    # When it turned, if it was one load that went past its first eye and then came back.
    turned_s: float | None = field(default=None, compare=False)
    # It seems to have backed out, but at one end the eyes changed almost together: as when a load
    # goes through while someone is in its other beam.
    may_be_two: bool = field(default=False, compare=False)
    is_cut_short: bool = field(default=False, compare=False)  # the load may be there still


@dataclass(frozen=True)
class Lull:
    """Between passages: no more segments are due of what has lately been in view."""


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
    is_between_loads: bool = False  # the beams work, and were clear
    resumes_s: float | None = None  # as in a `Segment`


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
Step = Opened | Closed | Captured | Lull  # from acquisition, in the order in which they happened
