"""`echodock peel`"""

from pathlib import Path

import click
import numpy as np

from drivers.files.captures import read_capture
from dsp.capture import Capture, Sweep, require_kind
from dsp.errors import InputError
from dsp.line.profiling.profile import ImpedanceProfile, profile_of, without_port_delay
from edge.cli.finite_range import FiniteRange
from edge.cli.options import FILE, json_option, plot_option
from edge.cli.output import report


@click.command("peel")
@click.argument("file", type=FILE)
@click.option("--port", type=click.IntRange(min=1), default=1, help="The port to look in from.")
@click.option(
    "--port-delay-ns",
    type=FiniteRange(-1e6, 1e6),
    default=0.0,
    help="The one-way delay of a 50 ohm cable or adapter to take off, as a VNA's port extension.",
)
@click.option(
    "--method",
    type=click.Choice(["window", "prony", "stmcb", "invfreqz"]),
    default="window",
    help="'window' suits any line. The others are Lima's fits, for equal sections at the port.",
)
@click.option("--sections", type=click.IntRange(1, 64), default=8, help="For Lima's fits.")
@click.option("--design-ghz", type=FiniteRange(0.01, 100), default=5.0, help="For those too.")
@plot_option
@json_option
def command(
    file: Path,
    port: int,
    port_delay_ns: float,
    method: str,
    sections: int,
    design_ghz: float,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Give the impedance profile of any measured line."""
    capture = read_capture(file, port)
    try:
        time_s, impedance_ohm, notes = peeled(capture, port_delay_ns, method, sections, design_ghz)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if plot:
        from edge.plots.traces import plot_profile

        title = f"{file.name}, port {port}"
        plot_profile(plot, title, time_s, impedance_ohm, steps=method != "window")
    rows = (f"{t * 1e9:15.3f} {z:14.1f}" for t, z in zip(time_s, impedance_ohm, strict=True))
    report(
        as_json,
        {
            "file": str(file),
            "time_s": time_s.tolist(),
            "impedance_ohm": impedance_ohm.tolist(),
            "notes": notes,
        },
        "\n".join(["round trip (ns) impedance (ohm)", *rows]),
    )
    for note in notes:
        click.echo(f"note: {note}", err=True)


def peeled(
    capture: Capture, port_delay_ns: float, method: str, sections: int, design_ghz: float
) -> ImpedanceProfile:
    with np.errstate(all="ignore"):
        sweep = without_port_delay(require_kind(capture, Sweep), port_delay_ns * 1e-9)
        if method == "window":
            profile = profile_of(sweep)
        else:
            # Imported late, since scipy.signal is slow to load.
            from dsp.line.profiling.rational_fits import fitted_profile

            profile = ImpedanceProfile(
                *fitted_profile(sweep, method, sections, design_ghz * 1e9), []
            )
    time_s, impedance_ohm, _ = profile
    if not (np.isfinite(time_s).all() and np.isfinite(impedance_ohm).all()):
        raise InputError("this is not the reflection of a line")
    return profile
