"""An aedes of our own: a broker with MQTT 3.1.1 alone, which refuses a publish by hanging up.

Install it with `npm install --prefix .venv/aedes aedes@0.51`.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Self

from benchmarks.rig.waiting import wait_for_port
from edge.mqtt.embedded_broker import free_port

MODULES = Path(sys.prefix, "aedes/node_modules")


class Aedes:
    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        self._denied = folder / "denied"
        self.deny()

    def __enter__(self) -> Self:
        command = [
            "node",
            str(Path(__file__).with_suffix(".js")),
            str(self.port),
            str(self._denied),
        ]
        self._process = subprocess.Popen(command, env={**os.environ, "NODE_PATH": str(MODULES)})
        wait_for_port(self.port, "aedes")
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.wait()

    def deny(self, *words: str) -> None:
        """From now on, doors may use no topic that holds one of these."""
        draft = self._denied.with_suffix(".new")
        draft.write_text(" ".join(words))
        draft.replace(self._denied)
