"""A simulated instrument in this process, and the real daemon in another."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from dsp.family import make_family
from edge.config.writing import as_toml
from firmware_sim.simulator import Simulator

ECHODOCK = [sys.executable, "-m", "edge"]


class SimulatedDoor:
    """`sections` are laid over a working configuration, key by key.

    Unless they say otherwise it is a hurrying LiteVNA that needs no calibration, with line tags.
    """

    def __init__(
        self,
        folder: Path,
        broker_port: int,
        firmware: Mapping[str, object] | None = None,
        seed: int = 1,
        **sections: Mapping[str, object],
    ) -> None:
        folder.mkdir(exist_ok=True)
        usual: dict[str, dict[str, Any]] = {
            "reader": {"name": "door-7", "state_dir": "state"},
            "instrument": {
                "driver": "litevna",
                "port": str(folder / "port"),
                "calibration": "none",
            },
            "tag": {"family": "line"},
            "mqtt": {"port": broker_port},
            "discovery": {"enabled": False, "interfaces": ["127.0.0.1"]},
            "web": {"listen": "127.0.0.1:0"},
        }
        self.sections = {
            name: {**usual.get(name, {}), **sections.get(name, {})} for name in [*usual, *sections]
        }
        self.config_path, self.log_path = folder / "door.toml", folder / "daemon.log"
        self.state_dir = folder / "state"
        tag, instrument = dict(self.sections["tag"]), self.sections["instrument"]
        self.family = make_family(tag.pop("family"), tag)
        driver = instrument["driver"]
        ideal = {"ideal": instrument["calibration"] == "none"} if driver.endswith("vna") else {}
        settings = {"hurry": True, **ideal, **(firmware or {})}
        self.simulator = Simulator(driver, self.family, folder / "port", settings, seed)
        self.scene, self.faults = self.simulator.scene, self.simulator.faults
        self.pins = self.simulator.pins
        self.environment = {**os.environ, **self.pins.environment()}
        self.process: subprocess.Popen[bytes] | None = None
        self.write_config()

    def __enter__(self) -> Self:
        self.simulator.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self.simulator.unplug()

    def write_config(self) -> None:
        self.config_path.write_text(as_toml(self.sections))

    def start(self) -> None:
        self.write_config()
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                [*ECHODOCK, "run", "--config", self.config_path], stderr=log, env=self.environment
            )

    def stop(self) -> int:
        """SIGTERM. Gives the exit status."""
        assert self.process
        self.process.terminate()
        return self.process.wait(60)

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
