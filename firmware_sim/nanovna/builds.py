"""The firmwares that speak the NanoVNA's text shell, and what each says of itself."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Build:
    lineage: Literal["original", "dislord", "f"]
    version: str
    board: str
    commands: str
    most_points: int = 101

    def info(self, version: str) -> list[str]:
        match self.lineage:
            case "original":
                return [self.board, f"Version: {version}", "Platform: STM32F072xB"]
            case "f":
                return [f"Model:        {self.board}", "Frequency:    10k ~ 1.5GHz"]
        details = f"[p:{self.most_points}, IF:12k, ADC:384k, Lcd:480x320]"
        return [f"Board: {self.board}", f"Version: {version} {details}", "Platform: STM32F303xC"]

    def help(self) -> list[str]:
        if self.lineage != "f":
            return [f"Commands: {self.commands}"]
        usages = (f"{name + ':':21}usage: {name}" for name in self.commands.split())
        return ["There are all commands", *usages]

    def refusal(self, name: str) -> str:
        return "Command not recognised." if self.lineage == "f" else f"{name}?"


_LEAST = "help sweep frequencies data pause resume cal edelay"
_FIRST = f"version scan {_LEAST}"
_DISLORD = f"{_FIRST} info bandwidth scan_bin"
BUILDS = {
    "0.4.5": Build("original", "0.4.5-23-g587ad32ab", "NanoVNA", _FIRST),
    "0.8.0": Build("original", "0.8.0", "NanoVNA", f"{_FIRST} info bandwidth"),
    "h": Build("dislord", "1.2.43", "NanoVNA-H", _DISLORD),
    "h4": Build("dislord", "1.2.43", "NanoVNA-H 4", _DISLORD, 401),
    "f": Build("f", "1.0.4", "NanoVNA-F", f"{_FIRST} info scan_bin", 301),
    "f-open": Build("f", "", "NanoVNA-F", _LEAST),
    "tinysa": Build("original", "tinySA_v1.4", "tinySA", "version help info pause resume"),
}
