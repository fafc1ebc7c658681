"""Simulated GPIO pins, kept in a folder so that several processes share them.

File `17` holds pin 17's level, as "0" or "1". `17.rises` gains a byte at each rising edge, so
that no short pulse is missed. `17.edges` is a FIFO that wakes whoever waits for an edge.
"""

import os
from contextlib import suppress
from pathlib import Path

FOLDER_VARIABLE = "ECHODOCK_SIM_PINS"
FAULT_VARIABLE = "ECHODOCK_SIM_GPIO_FAULT"


class PinBoard:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def environment(self) -> dict[str, str]:
        """With these variables, a process that imports RPi.GPIO gets this board."""
        paths = [str(Path(__file__).parent / "pin_path"), os.environ.get("PYTHONPATH", "")]
        return {
            FOLDER_VARIABLE: str(self.folder),
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        }

    def level(self, pin: int, floating: bool = False) -> bool:
        """`floating` is the answer for a pin that nothing has driven."""
        try:
            text = (self.folder / str(pin)).read_bytes()
        except FileNotFoundError:
            return floating
        return text.startswith(b"1") if text else floating

    def rises(self, pin: int) -> int:
        try:
            return (self.folder / f"{pin}.rises").stat().st_size
        except FileNotFoundError:
            return 0

    def drive(self, pin: int, high: bool) -> None:
        rising = high and not self.level(pin)
        self._write(str(pin), os.O_CREAT, b"1" if high else b"0")
        if rising:
            self._write(f"{pin}.rises", os.O_CREAT | os.O_APPEND, b".")
        self.wake(pin)

    def wake(self, pin: int) -> None:
        with suppress(OSError):  # nobody is waiting
            self._write(f"{pin}.edges", os.O_NONBLOCK, b".")

    def open_edges(self, pin: int) -> int:
        """A descriptor whose reads block until the pin is driven."""
        path = self.folder / f"{pin}.edges"
        with suppress(FileExistsError):
            os.mkfifo(path)
        return os.open(path, os.O_RDWR)

    def _write(self, name: str, flags: int, data: bytes) -> None:
        descriptor = os.open(self.folder / name, os.O_WRONLY | flags, 0o644)
        try:
            os.write(descriptor, data)
        finally:
            os.close(descriptor)
