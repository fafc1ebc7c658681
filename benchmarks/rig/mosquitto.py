"""A mosquitto of our own, on a free loopback port."""

import getpass
import os
import shutil
import socket
import subprocess
from pathlib import Path
from typing import Self

from benchmarks.rig.waiting import wait_for
from edge.mqtt.embedded_broker import free_port


class Mosquitto:
    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        self.port = free_port()
        self.folder = folder
        self.settings = settings
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Sessions and their queued messages last from one start to the next."""
        config = self.folder / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 0\nset_tcp_nodelay true\n"
            f"persistence true\npersistence_location {self.folder}/\n"
            f"listener {self.port} 127.0.0.1\n{self.settings}\n"
        )
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or "mosquitto"
        with (self.folder / "mosquitto.log").open("a") as log:
            self._process = subprocess.Popen([program, "-c", config], stderr=log)
        wait_for(self._listens, "mosquitto to listen")

    def signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.wait()

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
