"""A mosquitto of our own, on a free loopback port."""

import getpass
import os
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Self

from benchmarks.rig.waiting import wait_for_port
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
        wait_for_port(self.port, "mosquitto")

    def signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.wait()


class GuardedMosquitto(Mosquitto):
    """With access rules that can change while it runs.

    A subscriber that must outlast a restart needs the account `site`: under access rules,
    mosquitto 2.0.11 queues nothing for an anonymous session that it has restored.
    """

    def __init__(self, folder: Path, settings: str = "") -> None:
        self._rules = folder / "rules"
        super().__init__(folder, f"allow_anonymous true\nacl_file {self._rules}\n{settings}")
        self.deny()

    def deny(self, *topics: str) -> None:
        """From now on, the account `door` may use none of these. It needs no password."""
        denials = "".join(f"topic deny {topic}\n" for topic in topics)
        draft = self._rules.with_suffix(".new")
        draft.write_text(f"topic #\nuser site\ntopic #\nuser door\n{denials}topic #\n")
        draft.replace(self._rules)
        self.signal(signal.SIGHUP)
