"""NanoVNA, -H, -H4 and -F, through the text shell. It has run on no real unit.

Written mainly from the source of two firmwares: ttrftech/NanoVNA 0.8.0 and DiSlord/NanoVNA-D
1.2.52.

Firmware gives a sweep in one of four ways: in binary (DiSlord's), as rows of text (from 0.7.1, and
the NanoVNA-F), as listings after a silent `scan` (before 0.7.1), or only as listings of the sweep
that it runs for its own screen (the NanoVNA-F's open firmware).
"""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
from pydantic import Field, field_validator

from drivers.instrument import CorruptCaptureError, Identity, InstrumentError, InstrumentSettings
from drivers.links.link import SilenceError
from drivers.links.serial_instrument import SerialInstrument
from drivers.nanovna import codec, panel
from drivers.nanovna.codec import PROMPT, Mask, MaskError, PointLimitError, Shell
from dsp.arrays import Complexes
from dsp.capture import Sweep
from dsp.plan import Plan, Reach, SweepPlan

_LOWEST_HZ = 50e3
_BANDWIDTHS_HZ = (1000, 300, 100, 30, 10)
_SILENCE_S = 2.0
# The time allowed for each point is several times what any known firmware needs.
_MAX_SETTLING_S = 0.03
_MAX_PERIODS = 4  # of the bandwidth
_MAX_PATIENCE = 4  # times the wait that those two give
_MAX_REPLY_BYTES = 1 << 17
_MAX_REPLY_SILENCES = 4  # no true reply lasts longer than so many times _SILENCE_S
_CHECK_POINTS = 21
_GOODBYE_S = 0.5
_DOES_NOT_SWEEP = "the instrument does not sweep: switch it off and on"


class NanoVnaSettings(InstrumentSettings):
    bandwidth_hz: int = Field(1000, description="1000, 300, 100, 30 or 10: less is quieter.")
    highest_ghz: float = Field(1.5, ge=0.1, le=4.2, description="How far this unit is of use.")
    binary: bool = Field(True, description="Off, sweeps come as text, which shows changed bytes.")

    @field_validator("bandwidth_hz")
    @classmethod
    def _suits_every_firmware(cls, bandwidth_hz: int) -> int:
        if bandwidth_hz not in _BANDWIDTHS_HZ:
            raise ValueError(f"should be one of {', '.join(map(str, _BANDWIDTHS_HZ))}")
        return bandwidth_hz


class NanoVna(SerialInstrument[NanoVnaSettings]):
    settings_type = NanoVnaSettings
    _plan: SweepPlan
    _shell: Shell
    _patience = 1
    _paused = False

    def __init__(self, settings: NanoVnaSettings) -> None:
        super().__init__(settings)
        # By setting, the commands that put it back. They outlast a replug, as a unit's state does
        # when it has a battery.
        self._as_found: dict[str, list[str]] = {}

    @property
    def reach(self) -> Reach:
        why = "its text shell stops measuring between sweeps and gives no point a time"
        return Reach(Sweep, _LOWEST_HZ, self.settings.highest_ghz * 1e9, why_no_stream=why)

    def identify(self) -> Identity:
        self._paused = False
        self._find_step()
        info = self._ask("info")
        if "tinysa" in " ".join(info).lower():
            raise self.fault("this is a tinySA, a spectrum analyser: it cannot measure reflection")
        self._shell = Shell.described_by(info, self._ask("help"))
        if not self._shell.can_sweep:
            model = self._shell.model[:40]
            raise self.fault(f"the firmware of this {model} has neither 'scan' nor 'sweep'")
        return Identity(self._shell.model, "", self.reach)  # every unit has the same serial

    def configure(self, plan: Plan) -> None:
        assert isinstance(plan, SweepPlan)
        self._plan, self._paused = plan, True
        # `scan` too changes the panel, whose number of points it overwrites.
        self._as_found.setdefault("sweep", panel.sweep_commands(self._ask("sweep")))
        if "bandwidth" in self._shell.commands:
            self._set_bandwidth()
        if not self._wants_raw:
            self._switch_correction_on()
        elif not self._shell.is_dislord:
            self._switch_correction_off()

    def capture(self) -> Sweep:
        return Sweep(self._plan.frequency_hz, self._sweep(self._plan))

    def check(self) -> None:
        """A short sweep, since a hung unit can still answer everything else."""
        self._sweep(replace(self._plan, points=min(self._plan.points, _CHECK_POINTS)))

    def say_goodbye(self) -> None:
        if self._paused:
            answers = True
            for command in [*chain(*self._as_found.values()), "resume"]:
                self.link.write(f"{command}\r".encode())
                # A NanoVNA-F drops what is typed ahead. A silent unit is sent the rest anyway.
                answers = answers and self._prompts_after(command)
            if answers:
                self._as_found.clear()

    def _prompts_after(self, command: str) -> bool:
        with suppress(InstrumentError):
            for end in (f"{command}\r\n".encode(), PROMPT):
                self.link.read_until(end, _GOODBYE_S, _MAX_REPLY_BYTES, _GOODBYE_S)
            return True
        return False

    @property
    def _wants_raw(self) -> bool:
        """Without a calibration of ours, the one on the instrument has to do the work."""
        return self.settings.calibration == "stored"

    def _switch_correction_on(self) -> None:
        flags = " ".join(self._ask("cal")).split()
        if "Es" in flags and "cal'ed" not in flags:  # it holds error terms, and does not use them
            self._as_found.setdefault("cal", ["cal off"])
            self._ask("cal on")

    def _switch_correction_off(self) -> None:
        if "cal'ed" in " ".join(self._ask("cal")):
            self._as_found.setdefault("cal", ["cal on"])
        self._ask("cal off")
        if "edelay" in self._shell.commands and (back := panel.delay_commands(self._ask("edelay"))):
            self._as_found.setdefault("edelay", back)
            self._ask("edelay 0")

    def _set_bandwidth(self) -> None:
        wanted_hz, found = self.settings.bandwidth_hz, self._ask("bandwidth")
        self._as_found.setdefault("bandwidth", panel.bandwidth_commands(found))
        if codec.parse_bandwidth_hz(found) is None:
            self._ask(f"bandwidth {wanted_hz}")
        elif widest_hz := codec.parse_bandwidth_hz(self._ask("bandwidth 0")):  # differs by build
            self._ask(f"bandwidth {min(max(round(widest_hz / wanted_hz) - 1, 0), 511)}")
        else:
            raise self.fault("the firmware does not confirm its bandwidth")

    def _sweep(self, plan: SweepPlan) -> Complexes:
        try:
            parts = codec.segments(plan, self._shell.most_points)
            return np.concatenate([self._scan(part) for part in parts])
        except PointLimitError as error:
            if error.most_points >= self._shell.most_points:
                raise self.fault(str(error)) from None
            self._shell = replace(self._shell, most_points=error.most_points)
            return self._sweep(plan)
        except SilenceError:
            cause = "the sweep was cut short"
        except ValueError as error:
            cause = str(error)
        self._find_step()
        raise self.fault(cause, CorruptCaptureError)

    def _scan(self, segment: SweepPlan) -> Complexes:
        if "scan" not in self._shell.commands:
            return self._watch_own_sweep(segment)
        mask = Mask.FREQUENCY | Mask.S11
        if self._shell.is_dislord and self._wants_raw:
            mask |= Mask.RAW
        if self._shell.is_dislord and self.settings.binary:
            self._run_scan(segment, mask | Mask.BINARY)
            return self._binary_reply(segment)
        if self._shell.has_masks:
            self._run_scan(segment, mask)
            try:
                return codec.parse_rows(self._reply(), segment)
            except MaskError:
                if self._shell.is_dislord:
                    raise
                self._shell = replace(self._shell, has_masks=False)
        self._run_scan(segment, None)
        codec.require_accepted(self._reply())
        return codec.parse_listings(self._ask("frequencies"), self._ask("data 0"), segment)

    def _watch_own_sweep(self, segment: SweepPlan) -> Complexes:
        """Nothing tells when such a sweep is done, but noise changes each row that it measures."""
        listed = codec.listed_segment(segment, self._plan)
        self._ask(f"sweep {listed.start_hz} {listed.stop_hz} {listed.points}")
        self._ask("resume")
        frequencies = self._ask("frequencies")
        before = s11 = codec.parse_listings(frequencies, self._listing(), listed)
        deadline_s = self.link.now_s() + _MAX_PATIENCE * self._usual_s(listed)
        while (s11 == before).any():
            if self.link.now_s() > deadline_s:
                raise self.fault(_DOES_NOT_SWEEP)
            s11 = codec.parse_listings(frequencies, self._listing(), listed)
        first = (segment.start_hz - listed.start_hz) // listed.step_hz
        return s11[first : first + segment.points]

    def _listing(self) -> list[str]:
        """The firmware holds it back until the sweep under way has ended."""
        self._send("data 0")
        self.link.await_input(_MAX_PATIENCE * _SILENCE_S)
        return self._reply()

    def _usual_s(self, segment: SweepPlan) -> float:
        point_s = _MAX_SETTLING_S + _MAX_PERIODS / self.settings.bandwidth_hz
        return _SILENCE_S + segment.points * point_s

    def _run_scan(self, segment: SweepPlan, mask: Mask | None) -> None:
        self._send(codec.scan(segment, mask))
        # The shell says nothing during a sweep, so there is no progress to go by. A unit that
        # is slow, not hung, is given longer each time until it gets through.
        usual_s, started_s = self._usual_s(segment), self.link.now_s()
        try:
            self.link.await_input(self._patience * usual_s)
        except SilenceError:
            self._patience = min(2 * self._patience, _MAX_PATIENCE)
            raise self.fault(_DOES_NOT_SWEEP) from None
        if segment.points > _CHECK_POINTS and self.link.now_s() - started_s < usual_s / 2:
            self._patience = 1

    def _binary_reply(self, segment: SweepPlan) -> Complexes:
        header = self.link.read_exactly(codec.HEADER.size, _SILENCE_S)
        if not codec.announces(header, segment):
            if header.isalpha():  # errors stay text
                codec.require_accepted(self._reply(header))
            raise ValueError("the sweep has a damaged header")
        reply = self.link.read_exactly(codec.binary_size(segment), _SILENCE_S)
        return codec.parse_binary(reply, segment)

    def _ask(self, command: str) -> list[str]:
        with suppress(SilenceError):
            self._send(command)
            return self._reply()
        self._find_step()  # a prompt can go missing
        self._send(command)
        return self._reply()

    def _send(self, command: str) -> None:
        """Whatever comes before the echo belongs to something earlier."""
        self.link.write(f"{command}\r".encode())
        self._read_until(f"{command}\r\n".encode())

    def _reply(self, start: bytes = b"") -> list[str]:
        return codec.lines(start + self._read_until(PROMPT))

    def _read_until(self, end: bytes) -> bytes:
        most_s = _MAX_REPLY_SILENCES * _SILENCE_S
        return self.link.read_until(end, _SILENCE_S, _MAX_REPLY_BYTES, most_s)

    def _find_step(self) -> None:
        """Commands are served in order, so once `version` is echoed no old sweep can follow."""
        for _ in range(2):
            self.link.drain()
            self.link.write(b"\r")  # alone, since text would write to a V2's registers
            try:
                self._reply()
                self._send("version")
                self._reply()
                return
            except SilenceError as error:
                if error.received == b"2":
                    raise self.fault('this is a V2 or LiteVNA: use driver = "litevna"') from None
        raise self.fault("no prompt from the instrument: if this lasts, switch it off and on")
