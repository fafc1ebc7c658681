"""`echodock crowding`"""

from typing import Any

import click

from edge.cli.finite_range import FiniteRange
from edge.cli.options import FILE, json_option, plot_option
from edge.planning.options import (
    ANGLE,
    FREQUENCY,
    Impedance,
    Numbers,
    sweep_option,
    together,
)

_TAGS = click.IntRange(1, 2000)
_SIDE = FiniteRange(0, 1e5, min_open=True)
_MAX_VALUES = 32

_scene_options = together(
    click.option(
        "--load",
        type=Impedance("short", "matched"),
        help="On the neighbours of the tag in question.  [default: matched]",
    ),
    click.option(
        "--chip-ohm",
        type=Impedance(),
        help="On the tag in question.  [default: the load; matched if that takes no power]",
    ),
    click.option("--frequency-hz", type=FREQUENCY, default=892e6, help="The reader's."),
    click.option("--length-m", type=FiniteRange(1e-4, 100), default=0.17, help="Of each dipole."),
    click.option(
        "--diameter-mm",
        type=FiniteRange(0, 2000, min_open=True),
        default=0.0003,
        help="Of its wire.",
    ),
    click.option(
        "--wave-deg",
        type=Numbers("THETA,PHI", FiniteRange(0, 180), ANGLE),
        default="0,0",
        help="Where the reader's wave comes from: off z, and from x.",
    ),
    click.option(
        "--polarization",
        type=click.Choice(["circular", "theta", "phi"]),
        default="circular",
        help="Of that wave.",
    ),
    click.option(
        "--field-v-m", type=FiniteRange(1e-6, 1e6), default=1.0, help="The wave's peak field."
    ),
    click.option(
        "--margin-db",
        type=FiniteRange(0, 100),
        help="A tag reads down to this far under a lone tag's power.  [default: 6]",
    ),
    click.option("--sensitivity-dbm", type=FiniteRange(-150, 50), help="Or down to this power."),
    click.option(
        "--matched-db", type=FiniteRange(-100, 0), default=-10.0, help="Matched is under this."
    ),
    plot_option,
    json_option,
)
_area_options = together(
    click.option(
        "--side-wavelengths",
        type=Numbers("S[,S...]", *[_SIDE] * _MAX_VALUES, least=1),
        help="The side of the square, or several to compare.",
    ),
    click.option(
        "--side-m", type=Numbers("S[,S...]", *[_SIDE] * _MAX_VALUES, least=1), help="Or in m."
    ),
    click.option(
        "--clearance-mm", type=FiniteRange(0, 1e5), default=0.0, help="Between two wires."
    ),
    click.option("--seed", type=click.IntRange(min=0), default=0, help="Picks the layouts."),
)


@click.group("crowding")
def command() -> None:
    """Work out whether crowded dipole tags will read."""


@command.command()
@click.argument("file", type=FILE)
@sweep_option
@click.option("--matrix", is_flag=True, help="Also give every self and mutual impedance.")
@_scene_options
def layout(**options: Any) -> None:
    """Impedance, mismatch and power of each dipole in FILE.

    FILE is a table with the columns x_m, y_m and angle_deg; and if wanted z_m, tilt_deg, name, and
    load_re with load_im, which --load overrides.
    """
    from edge.planning.crowding_layout import study_layout

    study_layout(**options)


@command.command()
@click.option("--tags", "count", type=_TAGS, default=10, help="In each layout.")
@click.option("--layouts", type=click.IntRange(1, 100_000), default=200, help="How many to draw.")
@click.option(
    "--bands-mhz",
    type=Numbers("B[,B...]", *[FiniteRange(0, 1e7, min_open=True)] * _MAX_VALUES, least=1),
    help="Bandwidths to try.  [default: 3,10,20,30 at 892 MHz, and in proportion]",
)
@_area_options
@_scene_options
def stats(**options: Any) -> None:
    """Mismatch, bandwidth and read rate over random layouts."""
    from edge.planning.crowding_stats import study_densities

    study_densities(**options)


@command.command()
@click.option(
    "--read-rate",
    type=FiniteRange(0, 1, min_open=True),
    default=0.95,
    help="The share that must read.",
)
@click.option("--most-tags", type=_TAGS, default=500, help="Where the search stops.")
@click.option(
    "--samples",
    type=click.IntRange(1, 1_000_000),
    default=4000,
    help="Tags to simulate for each count that is tried.",
)
@_area_options
@_scene_options
def capacity(**options: Any) -> None:
    """The most tags that a square takes for a wanted read rate."""
    from edge.planning.crowding_stats import study_capacity

    study_capacity(**options)
