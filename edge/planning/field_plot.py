"""The field over a notched plate, as a picture. Importing this needs matplotlib."""

from pathlib import Path

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.notch.settings import FieldSettings
from edge.plots.figures import saved_figure


def plot_field(
    path: Path,
    settings: FieldSettings,
    places_mm: Reals,
    y_mm: Reals,
    notch: Complexes,
    bare: Complexes,
) -> None:
    with saved_figure(path, height_in=5.5) as figure:
        whole, own = figure.subplots(2, sharex=True)
        whole.set_title(
            f"{settings.metal}, {settings.probe} {settings.coil}, {settings.drive_khz:g} kHz, "
            f"depth {settings.depth_mm:g} mm, lift-off {settings.lift_off_mm:g} mm"
        )
        whole.plot(y_mm, np.abs(bare + notch), label="with notches")
        whole.plot(y_mm, np.abs(bare), "--", label="bare plate")
        whole.set_ylabel("|Hy| (A/m per A-turn)")
        own.plot(y_mm, notch.real, label="in phase")
        own.plot(y_mm, notch.imag, label="quadrature")
        own.set(xlabel="pick-up position (mm)", ylabel="the notches' own Hy")
        for axes in (whole, own):
            for place_mm in places_mm:
                axes.axvline(place_mm, color="0.85", linewidth=0.8, zorder=0)
            axes.legend(loc="upper right")
