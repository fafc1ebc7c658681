"""Turns a stream's points into steps for the read loop. No instrument or threads in here."""

import math
from dataclasses import replace

from dsp.capture import Capture, require_passage
from dsp.family import Reader, Segment, Segmenter, Watching
from edge.clock import stamp_now
from edge.door.signals import Captured, Closed, Lull, Step

_MAX_LULL_WAIT_S = 10.0  # after a segment, in a view that stays busy
_MAX_AHEAD_S = 5.0  # of a stream against the beams, unless it is replayed in a hurry
_USUAL_LAG_S = 0.3  # of a stream behind the beams


class Segmenting:
    """For an instrument that gives whole captures, it has no segmenter and gives no steps."""

    _reader: Reader

    def __init__(self) -> None:
        self.segmenter: Segmenter | None = None  # while a stream is open
        self._watching: Watching | None = None  # what the points in hand were taken for
        self._stream_s = -math.inf  # the time of the last point
        self._segment_s: float | None = None  # of the last segment, until a lull has followed

    def start(self, reader: Reader) -> None:
        self._reader, self.segmenter = reader, reader.segmenter()

    def feed(self, points: Capture, watching: Watching) -> list[Step]:
        assert self.segmenter
        self._watching, self._stream_s = watching, float(require_passage(points).time_s[-1])
        return self._captured(self.segmenter.feed(points, watching))

    def open_passage(self) -> None:
        if self.segmenter:
            self.segmenter.begin()

    def close_passage(self, closed: Closed) -> list[Step]:
        """A passage that the beams did not end, ends where the stream now stands."""
        steps = self._captured(self.segmenter.finish()) if self.segmenter else []
        self._watching = None
        if not 0 <= closed.until_s + _MAX_AHEAD_S - self._stream_s < math.inf:
            closed = replace(closed, until_s=self._stream_s, is_cut_short=True)
        return [*steps, closed]

    def is_behind(self, closed: Closed) -> bool:
        """Whether some of that passage's points have yet to come."""
        is_short = self._stream_s + _USUAL_LAG_S < closed.until_s < math.inf
        return self.segmenter is not None and is_short

    def flush(self) -> list[Step]:
        """Gives what is in hand, since a tag may have been half way past."""
        is_watched = self._watching in (Watching.VIEW, Watching.PASSAGE)
        steps = self._captured(self.segmenter.finish()) if self.segmenter and is_watched else []
        self._watching = None
        return steps

    @property
    def is_quiet(self) -> bool:
        """Whether no more segments need be awaited of what has lately been in view."""
        has_waited = self._stream_s - (self._segment_s or 0) > _MAX_LULL_WAIT_S
        return has_waited or not (self.segmenter and self.segmenter.is_busy)

    def lull(self) -> list[Step]:
        """One, if there has been a segment since the last."""
        is_due, self._segment_s = self._segment_s is not None, None
        return [Lull()] if is_due else []

    def _captured(self, segments: list[Segment]) -> list[Step]:
        if segments:
            self._segment_s = self._stream_s
        return [
            Captured(
                segment.capture,
                self._reader,
                float(segment.started_s),
                stamp_now(),
                segment.is_whole,
                is_between_loads=self._watching is Watching.BACKGROUND,
                resumes_s=segment.resumes_s,
            )
            for segment in segments
        ]
