"""What every simulated firmware offers its port, and the table of firmwares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import Field

from dsp.registry import Registry
from dsp.settings import Settings
from firmware_sim.faults import Faults
from firmware_sim.pins import PinBoard
from firmware_sim.scene import Scene


class FirmwareSettings(Settings):
    hurry: bool = Field(False, description="Measure far faster than the real instrument.")


OwnSettings = TypeVar("OwnSettings", bound=FirmwareSettings)


class Firmware(ABC, Generic[OwnSettings]):
    """Bytes in, bytes out, with no port or clock of its own. A replug makes a new one.

    The class docstring is the simulator's help on the command line.
    """

    settings_type: ClassVar[type[FirmwareSettings]]
    usual_family: ClassVar[str]
    usual_tag: ClassVar[Mapping[str, object]] = {}  # settings for that family
    own_faults: ClassVar[Mapping[str, str]] = {}  # name: what it does

    def __init__(
        self,
        settings: OwnSettings,
        scene: Scene,
        faults: Faults,
        pins: PinBoard,
        rng: np.random.Generator,
    ) -> None:
        self.settings = settings
        self.scene = scene
        self.faults = faults
        self.pins = pins
        self.rng = rng
        self.unsent_bytes = 0  # what the host has yet to take, as the wire last saw it
        self.power_on()

    @abstractmethod
    def power_on(self) -> None:
        """Set up the state that the instrument boots with."""

    @abstractmethod
    def exchange(self, received: bytes, now_s: float) -> bytes:
        """Take the host's bytes, if any, run on to `now_s`, and give what is to be sent."""

    @property
    def busy(self) -> bool:
        """Whether bytes may fall due without more input, so `exchange` is wanted again soon."""
        return False


Address = tuple[str, int]


class DatagramFirmware(Firmware[OwnSettings]):
    """One that also has a UDP port."""

    @abstractmethod
    def exchange_datagram(
        self, received: tuple[bytes, Address] | None, now_s: float
    ) -> list[tuple[bytes, Address]]:
        """As `exchange`, for whole messages, each with the address of its host."""


FIRMWARES: Registry[type[Firmware[Any]]] = Registry(
    "instrument",
    {
        "pulson": "firmware_sim.pulson.firmware:PulsonFirmware",
        "litevna": "firmware_sim.litevna.firmware:LiteVnaFirmware",
        "nanovna": "firmware_sim.nanovna.firmware:NanoVnaFirmware",
        "gigawave": "firmware_sim.gigawave:GigaWaveFirmware",
        "scpi-scope": "firmware_sim.scpi_scope.firmware:ScopeFirmware",
        "eddy-probe": "firmware_sim.eddy_probe:EddyProbeFirmware",
    },
)
