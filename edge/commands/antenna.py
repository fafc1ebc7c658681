"""`echodock antenna`"""

from pathlib import Path
from typing import Any

import click

from edge.cli.finite_range import FiniteRange
from edge.cli.options import FILE, json_option, plot_option
from edge.planning.options import ANGLE, FREQUENCY, Numbers, sweep_option, together

_MM = FiniteRange(0.001, 100_000)
_EPS_R, _TAN_D, _HEIGHT_MM = FiniteRange(1, 100), FiniteRange(0, 0.5), FiniteRange(0.001, 10_000)
_LAYER = Numbers("MM,EPS_R[,TAN_D]", _HEIGHT_MM, _EPS_R, _TAN_D, least=2)
_CUTS = click.IntRange(1, 10_000)

_rectangle_options = together(
    click.option("--length-mm", type=_MM, required=True, help="Along x, the way current runs."),
    click.option("--width-mm", type=_MM, required=True, help="Along y."),
    click.option("--gap-mm", type=_MM, help="The length of the feed gap."),
    click.option(
        "--feed-mm",
        type=FiniteRange(-1e5, 1e5),
        default=0.0,
        help="The gap's offset from the middle.",
    ),
    click.option("--cells", "cuts", type=Numbers("NX,NY", _CUTS, _CUTS), help="The coarse mesh."),
)
_study_options = together(
    click.option("--eps-r", type=_EPS_R, required=True, help="Of the layer under the metal."),
    click.option("--tan-d", type=_TAN_D, default=0.0, help="Its loss tangent."),
    click.option("--height-mm", type=_HEIGHT_MM, required=True, help="Its thickness."),
    click.option("--under", type=_LAYER, multiple=True, help="More layers, down to the ground."),
    click.option("--cover", type=_LAYER, multiple=True, help="Layers over the metal, upwards."),
    click.option(
        "--conductivity-s-m",
        type=FiniteRange(1e3, 1e20),
        default=5.8e7,
        help="Of the metal and the ground. The default is copper's; 1e20 is as good as perfect.",
    ),
    click.option("--metal-um", type=FiniteRange(0.001, 1e5), default=35.0, help="Their thickness."),
    click.option("--frequency-hz", type=FREQUENCY, help="Solve here, not at the resonance."),
    sweep_option,
    click.option("--touchstone", type=FILE, help="Save the sweep as .s1p, against 50 ohm."),
    click.option(
        "--wave-deg",
        type=Numbers("THETA,PHI", FiniteRange(0, 90, max_open=True), ANGLE),
        help="Excite by a plane wave of 1 V/m from this direction, with the gap shorted.",
    ),
    click.option("--polarization", type=click.Choice(["theta", "phi"]), help="Of the wave."),
    click.option("--currents", is_flag=True, help="List the current in every cell."),
    click.option(
        "--memory-mb", type=click.IntRange(1), default=2000, help="Refuse a mesh that needs more."
    ),
    plot_option,
    json_option,
)


@click.group("antenna")
def command() -> None:
    """Work out what a printed antenna does.

    The metal lies on layers of dielectric over a ground plane. Both are endless.
    """


@command.command()
@_rectangle_options
@click.option(
    "--probe-mm", type=FiniteRange(-1e5, 1e5), help="Feed by a probe this far from the middle."
)
@click.option("--probe-diameter-mm", type=_MM, default=1.27, help="The default is an SMA pin's.")
@click.option("--edge-mm", type=_MM, help="Feed at the edge, by a microstrip this wide.")
@_study_options
def patch(**options: Any) -> None:
    """A rectangular patch.

    Its resonance is the natural one of the unfed patch, with current along the length. Its
    impedance is at --probe-mm or --edge-mm. With neither, it is at a series gap right across the
    patch, which is no guide to matching.
    """
    from edge.planning.antenna import study_rectangle

    study_rectangle("patch", **options)


@command.command()
@_rectangle_options
@_study_options
def dipole(**options: Any) -> None:
    """A strip dipole.

    It is fed at a gap half as long as the strip is wide, and resonates where the reactance first
    rises through zero.
    """
    from edge.planning.antenna import study_rectangle

    study_rectangle("dipole", **options)


@command.command()
@click.argument("file", type=FILE)
@click.option("--cell-mm", type=_MM, required=True, help="The side of a drawn cell.")
@click.option("--cell-y-mm", type=_MM, help="Its side along y, if that differs.")
@click.option(
    "--split", type=_CUTS, help="Cut each drawn cell so often a side for the coarse mesh."
)
@_study_options
def shape(file: Path, **options: Any) -> None:
    """Any shape, drawn as text.

    In FILE, # is metal, . is bare board, and > or ^ is a feed gap along x or y. With no gap, a
    plane wave excites it.
    """
    from edge.planning.antenna import study_drawing

    study_drawing(file, **options)
