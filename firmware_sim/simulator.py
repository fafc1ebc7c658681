"""A whole simulated instrument: firmware, cable, scene, pins and faults."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from dsp.errors import InputError
from dsp.family import Family
from firmware_sim.cables.cable import CABLE_FAULTS, Cable, PtyCable
from firmware_sim.cables.tcp import TcpCable
from firmware_sim.cables.udp import UdpCable
from firmware_sim.cables.wire import Wire
from firmware_sim.dock.faults import DOOR_FAULTS
from firmware_sim.faults import Faults
from firmware_sim.firmware import FIRMWARES, DatagramFirmware, Firmware
from firmware_sim.pins import PinBoard
from firmware_sim.scene import Scene
from firmware_sim.stock import Stock, make_stock

if TYPE_CHECKING:
    from firmware_sim.dock.scene import DockScene

_DOCK_FAMILY = "uwb"


class Simulator:
    """Plugged in for the length of a `with` block:

    with Simulator("litevna", family, link, {"hurry": True}) as simulator:
        simulator.scene.place_tag(1234)
        simulator.faults.arm("lost-bytes")

    With `tcp_port` or `udp_port` (0 for any) it listens on loopback, and `link` only names the
    pins' folder.
    For the uwb family the scene is a `DockScene`, and `door` holds fields of `DoorSettings`.
    """

    firmware: Firmware[Any]  # of the latest plugging-in

    def __init__(
        self,
        instrument: str,
        family: Family[Any],
        link: Path,
        settings: Mapping[str, object] | None = None,
        seed: int | None = None,
        tcp_port: int | None = None,
        door: Mapping[str, object] | None = None,
        udp_port: int | None = None,
    ) -> None:
        self._firmware_type = FIRMWARES[instrument]
        if udp_port is not None and not issubclass(self._firmware_type, DatagramFirmware):
            raise InputError(f"a {instrument} has no UDP port")
        if udp_port is not None and tcp_port is not None:
            raise InputError("give a TCP port or a UDP port, not both")
        self._settings = self._firmware_type.settings_type.checked(settings or {})
        self._rng = np.random.default_rng(seed)
        self._cable: Cable | None = None
        self._tcp_port = tcp_port
        self._udp_port = udp_port
        self.link = link
        door_faults = DOOR_FAULTS if family.name == _DOCK_FAMILY else {}
        self.faults = Faults({**CABLE_FAULTS, **door_faults, **self._firmware_type.own_faults})
        self.pins = PinBoard(link.with_name(f"{link.name}.pins"))
        stock = make_stock(family, int(self._rng.integers(2**63)), instrument)
        self.scene = self._make_scene(stock, door)

    def _make_scene(self, stock: Stock[Any], door: Mapping[str, object] | None) -> Scene:
        if stock.family.name != _DOCK_FAMILY:
            if door:
                raise InputError(f"only the {_DOCK_FAMILY} family has a door to set")
            return Scene(stock)
        from firmware_sim.dock.scene import DockScene  # slow to import

        unit = self._settings.model_dump(include={"unit"})
        return DockScene(cast("Any", stock), self.pins, {**unit, **(door or {})}, self.faults)

    @property
    def dock(self) -> "DockScene":
        """The scene, where it is one that loads pass through."""
        if self.scene.stock.family.name != _DOCK_FAMILY:
            raise InputError(f"loads pass only with --family {_DOCK_FAMILY}")
        return cast("DockScene", self.scene)

    @property
    def address(self) -> str:
        """What to give a driver as its `port`."""
        if self._udp_port is not None:
            return f"udp://127.0.0.1:{self._udp_port}"
        return str(self.link) if self._tcp_port is None else f"tcp://127.0.0.1:{self._tcp_port}"

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        self.scene.close()

    def plug(self) -> None:
        """Boot the firmware afresh on a new pseudo-terminal, as a USB replug does."""
        self.unplug()
        self.firmware = self._firmware_type(
            self._settings, self.scene, self.faults, self.pins, self._rng
        )
        new_wire = partial(Wire, self.firmware, self.faults, self._rng)
        if self._udp_port is not None:
            self._cable = UdpCable(self._udp_port, cast("DatagramFirmware[Any]", self.firmware))
            self._udp_port = self._cable.port
        elif self._tcp_port is None:
            self._cable = PtyCable(self.link, new_wire(), self.faults)
        else:
            self._cable = TcpCable(self._tcp_port, new_wire)
            self._tcp_port = self._cable.port  # a replug keeps the address

    def unplug(self) -> None:
        if self._cable:
            self._cable.pull()
            self._cable = None
            self.scene.emission = None
