"""Pictures for the `crowding` commands."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dsp.crowding.geometry import DipoleLayout
from dsp.crowding.scatter import Area
from dsp.crowding.survey import Capacity, Samples
from dsp.crowding.tags import TagResponse
from edge.planning.crowding_scene import CrowdingScene, dbm

_MAX_NAMED = 20
_FLOOR_DB = -40


def draw_layout(
    figure: Figure,
    scene: CrowdingScene,
    layout: DipoleLayout,
    names: list[str],
    response: TagResponse,
    sweep_hz: list[float],
    sweep: list[TagResponse],
) -> None:
    plan, mismatch = figure.subplots(1, 2)
    centres_m, reach_m = layout.centres_m[:, :2], layout.axes[:, :2] * scene.length_m / 2
    wires = LineCollection(list(np.stack([centres_m - reach_m, centres_m + reach_m], axis=1)))
    wires.set(array=dbm(response.power_w), linewidth=2, capstyle="round")
    wires.set_clim(float(dbm(scene.least_w).min()) - 10, float(dbm(scene.least_w).max()) + 10)
    plan.add_collection(wires)
    plan.autoscale()
    plan.set_aspect("equal", adjustable="datalim")
    plan.set(xlabel="x, m", ylabel="y, m", title="Power into each chip")
    figure.colorbar(wires, label="dBm", extend="both")
    if sweep:
        reflection_db = np.maximum([at.reflection_db for at in sweep], _FLOOR_DB)
        curves = mismatch.plot(np.array(sweep_hz) / 1e6, reflection_db)
    else:
        mismatch.bar(np.arange(layout.size) + 1, np.maximum(response.reflection_db, _FLOOR_DB))
        mismatch.xaxis.get_major_locator().set_params(integer=True)
    mismatch.axhline(scene.matched_db, color="black", linestyle=":")
    mismatch.set(xlabel="MHz" if sweep else "dipole", ylabel="dB", title="Reflection")
    if layout.size <= _MAX_NAMED:
        for name, (x_m, y_m) in zip(names, centres_m, strict=True):
            plan.text(x_m, y_m, name, parse_math=False)
        for text in mismatch.legend(curves, names).get_texts() if sweep else ():
            text.set_parse_math(False)


def draw_distributions(
    figure: Figure, scene: CrowdingScene, results: dict[Area, Samples], bands_hz: list[float]
) -> None:
    mismatch, bandwidth, power = figure.subplots(1, 3, sharey=True)
    shares = np.linspace(0, 100, 401)
    for area, samples in results.items():
        mismatch.plot(np.percentile(samples.reflection_db, shares), shares, label=_side(area))
        covering = [100 * np.mean(samples.bandwidth_hz >= band_hz) for band_hz in bands_hz]
        bandwidth.plot(np.array(bands_hz) / 1e6, covering, marker="o")
        power.plot(np.percentile(dbm(samples.power_w), shares), 100 - shares)
    least_dbm = float(dbm(scene.least_w))
    mismatch.axvline(scene.matched_db, color="black", linestyle=":")
    power.axvline(least_dbm, color="black", linestyle=":")
    mismatch.set(xlim=(_FLOOR_DB, 0), xlabel="dB", ylabel="% of tags", title="Reflection at most")
    bandwidth.set(xlabel="MHz", title="Bandwidth at least")
    power.set(xlim=(least_dbm - 15, least_dbm + 15), xlabel="dBm", title="Power at least")
    mismatch.legend()
    for axes in (mismatch, bandwidth, power):
        axes.grid()


def draw_capacities(figure: Figure, results: dict[Area, Capacity], wanted: float) -> None:
    axes = figure.subplots()
    for area, found in results.items():
        rates = found.read_rates.values()
        axes.errorbar(
            list(found.read_rates),
            [100 * rate.value for rate in rates],
            [100 * (rate.standard_error or 0) for rate in rates],
            marker="o",
            label=f"{_side(area)}: {found.tags} tags",
        )
    axes.axhline(100 * wanted, color="black", linestyle=":")
    axes.set(xlabel="tags", ylabel="% read", title="Read rate")
    axes.legend()
    axes.grid()


def _side(area: Area) -> str:
    return f"{area.side_m:.3g} m square"
