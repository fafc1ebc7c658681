"""The impedance profile of a measured line."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

from dsp.arrays import Reals
from echodock._arguments import FilePath, command_options
from echodock._captures import Source, load
from echodock._figures import new_figure
from edge.commands.peel import command, peeled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PeelOptions(TypedDict, total=False):
    port: int
    port_delay_ns: float
    method: Literal["window", "prony", "stmcb", "invfreqz"]
    sections: int
    design_ghz: float


@dataclass(frozen=True, eq=False)
class Profile:
    """`time_s` holds round trips. `notes` say what was taken for granted, or left out."""

    time_s: Reals = field(repr=False)
    impedance_ohm: Reals
    notes: list[str]
    method: str

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Impedance against time, as `peel --plot` draws it."""
        with new_figure(path) as figure:
            from edge.plots.traces import draw_profile

            draw_profile(figure, "", self.time_s, self.impedance_ohm, self.method != "window")
        return figure


def peel(capture: Source, **options: Unpack[PeelOptions]) -> Profile:
    """What a TDR would show of a line, from its S11. `options` are those of `echodock peel`."""
    checked = command_options(command, options)
    sweep = load(capture, port=checked["port"])
    asked = {name: checked[name] for name in PeelOptions.__annotations__ if name != "port"}
    return Profile(*peeled(sweep, **asked), checked["method"])
