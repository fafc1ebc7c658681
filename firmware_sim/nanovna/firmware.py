"""The NanoVNA's side of the text shell, in each firmware of builds.py."""

import struct
from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dsp.arrays import Complexes, Integers
from dsp.capture import Sweep, require_kind
from dsp.plan import SweepPlan
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.analogue.vna_front_end import VnaFrontEnd, VnaSettings
from firmware_sim.firmware import Firmware
from firmware_sim.nanovna.builds import BUILDS
from firmware_sim.nanovna.shell import LineEditor, decimal, unsigned

_PROMPT = b"ch> "
_BANNER = b"\r\nNanoVNA Shell\r\n" + _PROMPT
_KEYS_A_TURN = 16  # echoes leave in small packets, ahead of any reply
_HURRY = 20
_SLOW_SWEEP = 5
_NO_CALIBRATION, _NO_DELAY, _BINARY = 0x08, 0x10, 0x80
_F_POINT_S = 0.01


class NanoVnaFirmwareSettings(VnaSettings):
    model: Literal["h4", "h", "0.8.0", "0.4.5", "f", "f-open", "tinysa"] = Field(
        "h4",
        description="DiSlord's firmware on an -H4 or -H, an original release, a NanoVNA-F with "
        "firmware 1.0.4 or the open one, or a tinySA.",
    )
    calibrated: bool = Field(False, description="It holds a calibration of its own, switched on.")
    comma: bool = Field(False, description="DiSlord's panel is set to a decimal comma.")
    edelay_ps: float = Field(0, ge=-1e6, le=1e6, description="The panel's electrical delay.")


def _text(*lines: str) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


class NanoVnaFirmware(Firmware[NanoVnaFirmwareSettings]):
    """A NanoVNA, -H, -H4 or -F, with the text shell."""

    settings_type = NanoVnaFirmwareSettings
    usual_family = "line"
    own_faults: ClassVar[Mapping[str, str]] = {
        "slow-hello": "the next empty line goes unanswered",
        "slow-sweep": "sweeps take five times as long, until mended",
        "stale-output": "the tail of `info` is sent without end, until mended",
        "no-prompt": "the next reply lacks its prompt",
        "half-hung": "`help` answers, but `scan`, `pause` and `resume` hang, until mended",
        "banner-echo": "the banner comes back as a command",
        "blocked-write": "a long reply that nobody here asked for is still on its way",
        "odd-version": "the version is `0-2-1`, until mended",
        "wild-values": "reflections are ten times too large, until mended",
        "infinite-value": "the next sweep holds an infinity",
        "point-limit": "only 101 points are taken, whatever `info` says, until mended",
        "cut-row": "a row of the next sweep lacks its end",
    }

    def power_on(self) -> None:
        self._build = BUILDS[self.settings.model]
        self._commands = self._build.commands.split()
        self._is_dislord = self._build.lineage == "dislord"
        self._is_f = self._build.lineage == "f"
        self._delay_ps = self.settings.edelay_ps
        self._now_s = self._sweep_started_s = 0.0
        self._editor = LineEditor(63 if self._is_dislord else 47)
        self._raw = VnaFrontEnd(self.settings, self.rng)
        self._corrected = VnaFrontEnd(self.settings.but(ideal=True), self.rng)
        self._correcting = self.settings.calibrated
        self._bandwidth_hz, self._bandwidth_count = 1000, 3
        self._grid = self._panel = (50_000, 900_000_000, 101)  # start, stop, points
        self._traces: list[Complexes] = [np.zeros(self._build.most_points, complex)] * 2
        self._paused = False
        self._keys: deque[int] = deque()
        self._reply, self._reply_due_s = _BANNER, 0.0

    @property
    def busy(self) -> bool:
        return bool(self._reply or self._keys)

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self._now_s = now_s
        if self.faults.strikes("banner-echo"):
            self._keys.extend(_BANNER)
        if self.faults.strikes("blocked-write"):
            self._keys.extend(b"scan 1000000 101000000 101 7\r")
        self._keys.extend(received)
        sent = _text("Platform: STM32F303xC") if self.faults.holds("stale-output") else b""
        if not self._reply:
            return sent + self._type(now_s)
        if now_s >= self._reply_due_s:
            sent, self._reply = sent + self._reply, b""
            if self._is_f:  # it empties its input after each command
                self._keys.clear()
        return sent

    def _type(self, now_s: float) -> bytes:
        echoes = b""
        for _ in range(min(len(self._keys), _KEYS_A_TURN)):
            echo, line = self._editor.press(self._keys.popleft())
            if line is None:
                echoes += echo
            elif line or not self.faults.strikes("slow-hello"):
                self._start(line.split(), now_s)
                return echoes + echo
        return echoes

    def _start(self, words: list[str], now_s: float) -> None:
        if words[:1] in (["scan"], ["pause"], ["resume"]) and self.faults.holds("half-hung"):
            return
        self._reply_due_s = now_s
        self._reply = self._obey(words) if words else b""
        if not self.faults.strikes("no-prompt"):
            self._reply += _PROMPT

    def _obey(self, words: list[str]) -> bytes:
        if len(words) > 5:
            return _text("too many arguments, max 4")
        match words:
            case [name, *_] if name not in self._commands:
                return _text(self._build.refusal(name))
            case ["version", *_]:
                return _text(self._version)
            case ["info", *_]:
                return _text(*self._build.info(self._version))
            case ["help", *_]:
                return _text(*self._build.help())
            case ["scan" | "scan_bin" as name, *arguments]:
                return self._scan([*map(unsigned, arguments)], name == "scan_bin")
            case ["sweep", *arguments]:
                return self._set_panel(arguments)
            case ["frequencies", *_]:
                return _text(*map(str, self._frequencies_hz()))
            case ["data", *arguments]:
                return self._data(unsigned(arguments[0]) if arguments else 0)
            case ["bandwidth", *arguments]:
                return self._set_bandwidth([*map(unsigned, arguments)])
            case ["cal"]:
                terms = "load Es Er Et " * self.settings.calibrated
                return _text(terms + "cal'ed " * self._correcting)
            case ["edelay"]:
                return _text(self._decimal(self._delay_ps))
            case ["edelay", word, *_]:
                self._delay_ps = decimal(word)
            case ["cal", "on" | "off" as state]:
                self._correcting = self.settings.calibrated and state == "on"
            case ["pause", *_]:
                self._paused = True
            case ["resume", *_]:
                self._paused, self._grid = False, self._panel
            case _:
                return _text("usage: cal [on|off]")
        return b""

    @property
    def _version(self) -> str:
        return "0-2-1" if self.faults.holds("odd-version") else self._build.version

    def _decimal(self, value: float) -> str:
        text = f"{value:.{6 if self._is_f else 9}f}".replace("inf", "\x19")
        return text.replace(".", ",") if self._is_dislord and self.settings.comma else text

    def _pair(self, value: complex) -> str:
        return f"{self._decimal(value.real)} {self._decimal(value.imag)}"

    def _set_bandwidth(self, numbers: list[int]) -> bytes:
        if self._is_dislord:
            self._bandwidth_count = min(numbers[0], 511) if numbers else self._bandwidth_count
            self._bandwidth_hz = 4000 // (self._bandwidth_count + 1)
            return _text(f"bandwidth {self._bandwidth_count} ({self._bandwidth_hz}Hz)")
        if numbers not in ([1000], [300], [100], [30], [10]):
            return _text("usage: bandwidth {1000|300|100|30|10}")
        self._bandwidth_hz = numbers[0]
        return b""

    def _set_panel(self, arguments: list[str]) -> bytes:
        start, stop, points = self._panel
        centre, half = (start + stop) // 2, (stop - start) // 2
        match arguments:
            case []:
                return _text(f"{start} {stop} {points}")
            case ["start" | "stop" | "center" | "span" | "cw" as what, word]:
                hz = unsigned(word)
                start, stop = {
                    "start": (hz, stop),
                    "stop": (start, hz),
                    "center": (hz - half, hz + half),
                    "span": (centre - hz // 2, centre + hz // 2),
                    "cw": (hz, hz),
                }[what]
            case [first, last, *rest]:
                start, stop = unsigned(first), unsigned(last)
                if rest and self._is_dislord:
                    points = min(max(unsigned(rest[0]), 21), self._build.most_points)
            case _:
                return _text("usage: sweep {start(Hz)} [stop(Hz)] [points]")
        lowest_hz = 600 if self._is_dislord else 50_000
        start, stop = sorted(min(max(hz, lowest_hz), 2_700_000_000) for hz in (start, stop))
        self._grid = self._panel = (start, stop, points)
        self._sweep_started_s = self._now_s
        return b""

    def _frequencies_hz(self) -> Integers:
        start, stop, points = self._grid
        gaps = max(points - 1, 1)
        index = np.arange(points, dtype=np.int64)
        if self._is_f:
            return start + (stop - start) // 100 * index // gaps * 100
        return start + ((stop - start) * index + gaps // 2) // gaps

    def _measure(self, mask: int = 0) -> None:
        corrected = self._correcting and not mask & _NO_CALIBRATION
        start, stop, points = self._grid
        plan = SweepPlan(start, max(round((stop - start) / max(points - 1, 1)), 1), points)
        truth = require_kind(self.scene.capture(plan), Sweep)
        s11 = (self._corrected if corrected else self._raw).measure(truth.frequency_hz, truth.s11)
        if not mask & _NO_DELAY:
            s11 *= np.exp(2j * np.pi * truth.frequency_hz * self._delay_ps * 1e-12)
        s11 *= 10 if self.faults.holds("wild-values") else 1
        if self.faults.strikes("infinite-value"):
            s11[points // 2] = np.inf
        s21 = complex_noise(self.rng, 1e-4, points)
        self._traces = [
            np.concatenate([new, old[points:]])
            for new, old in zip((s11, s21), self._traces, strict=True)
        ]

    def _run_free(self) -> None:
        """A NanoVNA-F is listed as far as it has got: the later rows are of the sweep before."""
        if not self._is_f:
            self._measure()
        else:
            done = int((self._now_s - self._sweep_started_s) / self._point_s(0))
            older = self._traces
            self._measure()
            for new, old in zip(self._traces, older, strict=True):
                new[done:] = old[done:]
            if done >= self._grid[2]:
                self._sweep_started_s = self._now_s

    def _data(self, trace: int) -> bytes:
        if trace > 6:
            return _text("usage: data [array]")
        if not self._paused:
            self._run_free()
        values = self._traces[trace] if trace < 2 else np.zeros_like(self._traces[0])
        shown = values if self._build.lineage == "original" else values[: self._grid[2]]
        return b"".join(
            self._with_any_row_cut([_text(self._pair(value)) for value in shown.tolist()])
        )

    def _scan(self, numbers: list[int], binary: bool) -> bytes:
        if not 2 <= len(numbers) <= (4 if "info" in self._commands else 3):
            return _text("usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]")
        start, stop, points, mask = [*numbers, *[self._panel[2], 0][len(numbers) - 2 :]]
        max_points = 101 if self.faults.holds("point-limit") else self._build.most_points
        if not 0 < start <= stop:
            return _text("frequency range is invalid")
        if not 0 < points <= max_points:
            return _text(f"sweep points exceeds range {max_points}")
        mask = mask & (0xFFFF if self._is_dislord else 0x07) | binary * _BINARY
        self._grid, self._paused = (start, stop, points), True
        if self._is_dislord:
            self._panel = (*self._panel[:2], points)
        self._measure(mask)
        self._reply_due_s += points * self._point_s(mask)
        columns = [self._frequencies_hz(), *(trace[:points] for trace in self._traces)]
        chosen = [column.tolist() for bit, column in enumerate(columns) if mask >> bit & 1]
        rows = [self._row(row, bool(mask & _BINARY)) for row in zip(*chosen, strict=True)]
        header = struct.pack("<HH", mask, points) if mask & _BINARY else b""
        return header + b"".join(self._with_any_row_cut(rows))

    def _point_s(self, mask: int) -> float:
        seconds = _F_POINT_S if self._is_f else 0.003 + 2 / self._bandwidth_hz
        if self._is_dislord:  # it measures only the channels asked for
            seconds = (mask & 0x06).bit_count() * (0.0005 + 1 / self._bandwidth_hz)
        seconds *= _SLOW_SWEEP if self.faults.holds("slow-sweep") else 1
        return seconds / (_HURRY if self.settings.hurry else 1)

    def _row(self, fields: tuple[complex, ...], binary: bool) -> bytes:
        if binary:
            return b"".join(
                struct.pack("<I", x) if isinstance(x, int) else struct.pack("<2f", x.real, x.imag)
                for x in fields
            )
        return _text("".join(f"{x if isinstance(x, int) else self._pair(x)} " for x in fields))

    def _with_any_row_cut(self, rows: list[bytes]) -> list[bytes]:
        if rows and self.faults.strikes("cut-row"):
            row = rows[len(rows) // 2]
            rows[len(rows) // 2] = row[: len(row) // 2] + row[-2:]
        return rows
