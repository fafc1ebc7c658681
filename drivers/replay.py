"""Capture files played in place of an instrument, for trying a site's software without a door."""

import glob
import time
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from drivers.files.captures import read_capture
from drivers.instrument import CorruptCaptureError, Identity, Instrument, InstrumentSettings
from dsp.capture import Capture
from dsp.errors import InputError
from dsp.plan import Plan, Reach

_SUFFIXES = (".s1p", ".s2p", ".ts", ".csv")
_NAP_S = 0.05
_read_once = lru_cache(maxsize=8)(read_capture)  # a short loop need not parse its files every lap


class ReplaySettings(InstrumentSettings):
    port: str = Field(min_length=1, description="A capture file, a folder of them, or a glob.")
    calibration: Literal["stored", "none"] = "none"
    interval_s: float = Field(0.5, ge=0, le=3600, description="The time that each file takes.")
    loop: bool = Field(False, description="Start again after the last file.")


class Replay(Instrument[ReplaySettings]):
    """Plays the files in name order. One that cannot be read is reported and passed over."""

    settings_type = ReplaySettings
    _played = 0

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
        """Files hold what they hold; the decoder says if that is not enough."""

    def capture(self) -> Capture | None:
        finished = self._played >= len(self._paths) and not self.settings.loop
        due_s = time.monotonic() + (_NAP_S if finished else self.settings.interval_s)
        while (left_s := due_s - time.monotonic()) > 0:
            self.on_progress()
            time.sleep(min(left_s, _NAP_S))
        if finished:
            return None
        path = self._paths[self._played % len(self._paths)]
        self._played += 1
        try:
            return _read_once(path)
        except InputError as error:
            raise CorruptCaptureError(str(error)) from None

    def check(self) -> None:
        """An idle door must not use up files."""

    def close(self) -> None:
        """No file stays open."""
