"""Capture files played in place of an instrument, for trying a site's software without a door."""

import glob
import time
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from drivers.files.captures import read_capture
from drivers.instrument import CorruptCaptureError, Identity, Instrument, InstrumentSettings
from dsp.capture import Capture, RadarScans, Stream
from dsp.errors import InputError
from dsp.plan import Plan, Reach

_SUFFIXES = (".s1p", ".s2p", ".ts", ".cti", ".citi", ".csv")
_NAP_S = 0.05
_STREAM_PIECE_S = 0.1
_read_once = lru_cache(maxsize=8)(read_capture)  # a short loop parses each file only once


class ReplaySettings(InstrumentSettings):
    port: str = Field(min_length=1, description="A capture file, a folder of them, or a glob.")
    calibration: Literal["stored", "none"] = "none"
    interval_s: float = Field(0.5, ge=0, le=3600, description="The time that each file takes.")
    loop: bool = Field(False, description="Start again after the last file.")


class Replay(Instrument[ReplaySettings]):
    """Plays the files in name order. One that cannot be read is reported and passed over.

    A recorded passage comes piece by piece, at its own pace unless `interval_s` is 0.
    """

    settings_type = ReplaySettings
    _played = 0
    # What is left of a passage, with its times on the monotonic clock.
    _unplayed: Stream | RadarScans | None = None
    _stream_end_s = 0.0

    @cached_property
    def _paths(self) -> list[Path]:
        place = Path(self.settings.port)
        if place.is_dir():
            paths = [path for path in place.iterdir() if path.suffix.lower() in _SUFFIXES]
        else:
            paths = [place] if place.exists() else list(map(Path, glob.glob(str(place))))  # noqa: PTH207
        return sorted(paths)

    @cached_property
    def _first(self) -> Capture:
        cause = f"{self.settings.port}: no capture files there"
        for path in self._paths:
            try:
                return read_capture(path)
            except InputError as error:
                cause = str(error)
        raise InputError(cause)

    @property
    def reach(self) -> Reach:
        return Reach.like(self._first)

    def open(self) -> Identity:
        return Identity("replay", "", self.reach)

    def configure(self, plan: Plan) -> None:
        """A file cannot follow a plan. The decoder says so if its band is too narrow."""

    def capture(self) -> Capture | None:
        if self._unplayed:
            return self._next_piece(self._unplayed)
        finished = self._played >= len(self._paths) and not self.settings.loop
        self._wait_until(time.monotonic() + (_NAP_S if finished else self.settings.interval_s))
        if finished:
            return None
        path = self._paths[self._played % len(self._paths)]
        self._played += 1
        try:
            capture = _read_once(path)
        except InputError as error:
            raise CorruptCaptureError(str(error)) from None
        if not isinstance(capture, Stream | RadarScans):
            return capture
        start_s = max(time.monotonic(), self._stream_end_s + _NAP_S)
        time_s = start_s + (capture.time_s - capture.time_s[0])
        self._stream_end_s = float(time_s[-1])
        return self._next_piece(replace(capture, time_s=time_s))

    def _next_piece(self, stream: Stream | RadarScans) -> Stream | RadarScans:
        count = int(np.searchsorted(stream.time_s, stream.time_s[0] + _STREAM_PIECE_S))
        self._unplayed = stream[count:] if count < stream.time_s.size else None
        if self.settings.interval_s:
            self._wait_until(float(stream.time_s[count - 1]))
        return stream[:count]

    def _wait_until(self, due_s: float) -> None:
        while (left_s := due_s - time.monotonic()) > 0:
            self.on_progress()
            time.sleep(min(left_s, _NAP_S))

    def check(self) -> None:
        """An idle door must not use up files."""

    def close(self) -> None:
        """No file stays open."""
