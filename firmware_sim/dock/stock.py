"""UWB tags as etched, with their delay line and antenna, on loads that pass a door."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from dsp.arrays import Complexes
from dsp.capture import KnownPassage, KnownScans
from dsp.errors import InputError
from dsp.line.code import PORT_OHM
from dsp.line.family import LineFamily
from dsp.line.settings import LineSettings
from dsp.uwb.family import UwbFamily
from dsp.uwb.tag.formats import FORMAT_1, FORMATS, TagFormat
from firmware_sim.dock.antenna import usual_antenna
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.load import Load
from firmware_sim.dock.passage import USUAL_POINTS_PER_S, PassageTarget
from firmware_sim.dock.scans.recording import SETTLED_S
from firmware_sim.dock.tag import BOARD_ECHO_M, AirTag
from firmware_sim.dock.track import Run
from firmware_sim.stock import Flaw, Stock, Target
from firmware_sim.tags.line import LineStock, Reflection

_MAX_TAGS = 16
_MAX_JOINT_H = 0.1e-9


class SynthSettings(Run):
    more_tags: str | None = Field(
        None, pattern=r"^\d{1,12}(,\d{1,12})*$", description="IDs that follow on the load: 5,6."
    )
    points_per_s: float = Field(
        USUAL_POINTS_PER_S, ge=50, le=100_000, description="The analyser's rate."
    )
    dropped_share: float = Field(
        0, ge=0, le=0.9, description="Of the points or scans, lost at random."
    )
    unit: int = Field(1, ge=0, lt=2**32, description="The door. Each needs its own calibration.")
    instrument: Literal["litevna", "pulson"] = Field(
        "litevna", description="pulson writes the radar maker's log, by default of a forklift."
    )
    band: Literal["usual", "wide", "narrow"] = Field("usual", description="Of the radar's pulse.")
    running_s: float = Field(
        SETTLED_S, ge=0, description="How long the radar has scanned. It settles in a second."
    )


class _Etcher(LineStock):
    def _connector(self) -> Callable[[Complexes, Complexes], Complexes]:
        """A uwb tag has no connectors: the antenna and the resistor are joined on the board."""
        series_h = self.rng.uniform(0, _MAX_JOINT_H)
        return lambda load_ohm, jw: load_ohm + jw * series_h


class DockStock(Stock[UwbFamily]):
    """What the two instruments share. Each has a subclass that records passages."""

    synth_settings_type = SynthSettings

    def __init__(self, family: UwbFamily, rng: np.random.Generator) -> None:
        """It starts with the usual `door` and `antenna`, and either may be replaced."""
        super().__init__(family, rng)
        self.door = Door(DoorSettings())
        self.antenna = usual_antenna()

    @abstractmethod
    def standards(self) -> Mapping[str, KnownPassage | KnownScans]:
        """Three new tags carried past the door as the calibration asks."""

    def tag(self, tag_id: int) -> PassageTarget:
        return self.passage([tag_id])

    def flawed(self, tag_id: int, flaw: Flaw) -> PassageTarget:
        if flaw == "two-tags":  # stuck side by side, so that no track tells them apart
            other = self.family.random_id(self.rng)
            weaker = self.air_tag(other, strength=self.rng.uniform(0, 0.5))
            spacing_m = self.rng.uniform(0, 0.05)
            return self.passage([tag_id, weaker], spacing_m=spacing_m, height_m=0)
        return self.passage([self.air_tag(tag_id, flaw)])

    def props(self) -> Mapping[str, Target]:
        return {"empty": PassageTarget(self.door, None)}

    def passage(self, tags: Sequence[int | AirTag], /, **run: object) -> PassageTarget:
        """A new load with these tags, which pass in this order. `run` holds fields of `Run`."""
        asked = Run.checked(run)
        if len(tags) > _MAX_TAGS:
            raise InputError(f"a load carries {_MAX_TAGS} tags at most")
        made = [tag if isinstance(tag, AirTag) else self.air_tag(tag) for tag in tags]
        return PassageTarget(self.door, Load(made, asked, self.rng))

    def air_tag(self, tag_id: int, flaw: Flaw | None = None, strength: float = 1.0) -> AirTag:
        """A new copy, whole, "damaged" or of the "wrong-length". `strength` scales its code."""
        line = self.line(tag_id, flaw)
        is_solved = self.family.settings.format != FORMAT_1.number  # for its board's own echo
        return AirTag(
            lambda frequency_hz: strength * line(frequency_hz),
            self.antenna,
            BOARD_ECHO_M if is_solved else None,
        )

    def line(self, tag_id: int, flaw: Flaw | None = None) -> Reflection:
        """A new copy's delay line and sections. The "wrong-length" is any other format's."""
        rng, tag_format = self.rng, self.family.settings.tag_format
        if flaw == "wrong-length":
            others = [other for other in FORMATS.values() if other != tag_format]
            tag_format = others[rng.integers(len(others))]
            tag_id = int(rng.integers(tag_format.code.id_count))
        impedances_ohm = np.array(tag_format.impedances_ohm(tag_id), float)
        if flaw == "damaged":  # nicks and solder splashes
            spoilt = rng.integers(tag_format.sections, size=rng.integers(1, 4))
            impedances_ohm[spoilt] = rng.uniform(28, 100, spoilt.size)
        return self._etched(tag_format, impedances_ohm.tolist())

    def _etched(self, tag_format: TagFormat, impedances_ohm: list[float]) -> Reflection:
        """The delay line is etched as sections of 50 ohm, but for what is left over."""
        board = LineFamily(LineSettings.on(self.family.settings, tag_format.design_hz))
        sections = round(tag_format.delay_s / tag_format.section_s)
        rest_s = tag_format.delay_s - sections * tag_format.section_s
        line = _Etcher(board, self.rng).etch([PORT_OHM] * sections + impedances_ohm)
        return lambda frequency_hz: line(frequency_hz) * np.exp(-2j * np.pi * frequency_hz * rest_s)

    def _asked_passage(self, tag_id: int, options: Mapping[str, object]) -> PassageTarget:
        """At the door that `synth` names. `options` holds fields of `SynthSettings`."""
        asked = SynthSettings.checked(options)
        self.door = Door(self.door.settings.but(unit=asked.unit, band=asked.band))
        tag_ids = [tag_id, *map(int, asked.more_tags.split(",") if asked.more_tags else [])]
        run = {name: value for name, value in options.items() if name in Run.model_fields}
        return self.passage(tag_ids, **run)
