"""`echodock crowding stats` and `echodock crowding capacity`"""

from typing import TYPE_CHECKING, Any

import click
import numpy as np

from dsp.crowding.scatter import Area
from dsp.crowding.survey import Capacity, Samples, Share, Survey
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S
from edge.cli.output import ticking
from edge.planning.crowding_scene import CrowdingScene, dbm, percent
from edge.planning.output import Solution, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_BANDS = np.array([3, 10, 20, 30]) / 892  # as shares of the frequency
_PERCENTILES = 10, 25, 50, 75, 90
_LIMITS = {
    "read_rate": "one more reads too seldom",
    "room": "no more fit",
    "search": "the search stops here: raise --most-tags",
}


def study_densities(
    count: int, layouts: int, bands_mhz: tuple[float, ...] | None, seed: int, **options: Any
) -> None:
    asked = count, layouts, bands_mhz, seed
    show(lambda: solve_densities(*asked, **options), options["plot"], options["as_json"])


def solve_densities(
    count: int, layouts: int, bands_mhz: tuple[float, ...] | None, seed: int, **options: Any
) -> Solution:
    scene, areas = _scene_and_areas(**options)
    usual_hz = (_USUAL_BANDS * scene.frequency_hz).round().tolist()
    bands_hz = sorted({mhz * 1e6 for mhz in bands_mhz} if bands_mhz else usual_hz)
    with ticking("layouts", layouts * len(areas)) as tick:
        results = {
            area: Survey(scene.tags, scene.wave, area, seed, tick).sample(
                count, layouts, bands_hz, scene.matched_db
            )
            for area in areas
        }

    def draw(figure: "Figure") -> None:
        from edge.planning.crowding_plots import draw_distributions

        draw_distributions(figure, scene, results, bands_hz)

    solution = Solution([], draw, 3.8)
    for area, samples in results.items():
        fields, lines = _distributions(scene, samples, bands_hz)
        where, square = _square(scene, area)
        density = count / area.side_m**2
        run = {"tags": count, "tags_per_m2": density, "layouts": layouts, "seed": seed}
        title = f"{count} tags in {square}: {density:.3g} per m2, {layouts} layouts"
        solution.reports.append((where | run | fields, "\n  ".join([title, *lines])))
    return solution


def study_capacity(
    read_rate: float, most_tags: int, samples: int, seed: int, **options: Any
) -> None:
    asked = read_rate, most_tags, samples, seed
    show(lambda: solve_capacity(*asked, **options), options["plot"], options["as_json"])


def solve_capacity(
    read_rate: float, most_tags: int, samples: int, seed: int, **options: Any
) -> Solution:
    scene, areas = _scene_and_areas(**options)
    with ticking("layouts") as tick:
        results = {
            area: Survey(scene.tags, scene.wave, area, seed, tick).capacity(
                read_rate, scene.least_w, most_tags, samples
            )
            for area in areas
        }

    def draw(figure: "Figure") -> None:
        from edge.planning.crowding_plots import draw_capacities

        draw_capacities(figure, results, read_rate)

    solution = Solution([], draw, 4.5)
    for area, found in results.items():
        where, square = _square(scene, area)
        fields = where | {"wanted_read_rate": read_rate, "seed": seed} | _capacity_fields(found)
        text = f"{square} takes {found.tags} tags at {percent(read_rate)}"
        if rate := found.read_rates.get(found.tags):
            text += f": {_with_error(rate)} read, and {_LIMITS[found.limited_by]}"
        else:
            text += ": even a lone tag reads too seldom"
        solution.reports.append((fields, text))
    return solution


def _scene_and_areas(
    side_wavelengths: tuple[float, ...] | None,
    side_m: tuple[float, ...] | None,
    clearance_mm: float,
    **options: Any,
) -> tuple[CrowdingScene, list[Area]]:
    scene = CrowdingScene(**options)
    if bool(side_wavelengths) == bool(side_m):
        raise InputError("give the square's size by either --side-wavelengths or --side-m")
    sides_m = side_m or [side * LIGHT_M_S / scene.frequency_hz for side in side_wavelengths or ()]
    for warning in scene.warnings:
        click.echo(f"warning: {warning}", err=True)
    return scene, [Area(side, clearance_mm / 1e3) for side in sides_m]


def _square(scene: CrowdingScene, area: Area) -> tuple[dict[str, object], str]:
    wavelengths = round(area.side_m * scene.frequency_hz / LIGHT_M_S, 9)
    fields: dict[str, object] = {"side_m": area.side_m, "side_wavelengths": wavelengths}
    return fields, f"a square of {area.side_m:.3g} m ({wavelengths:.3g} wavelengths)"


def _distributions(
    scene: CrowdingScene, samples: Samples, bands_hz: list[float]
) -> tuple[dict[str, object], list[str]]:
    matched = Share.of(samples.reflection_db < scene.matched_db)
    read = Share.of(samples.power_w >= scene.least_w)
    covering = [float(np.mean(samples.bandwidth_hz >= band_hz)) for band_hz in bands_hz]
    reflection_db = np.percentile(samples.reflection_db, _PERCENTILES).tolist()
    power_dbm = np.percentile(dbm(samples.power_w), _PERCENTILES).tolist()
    fields: dict[str, object] = {
        "share_matched": matched.value,
        "share_matched_error": matched.standard_error,
        "read_rate": read.value,
        "read_rate_error": read.standard_error,
        "percentiles": _PERCENTILES,
        "reflection_db": reflection_db,
        "power_dbm": power_dbm,
        "bands_hz": bands_hz,
        "share_with_band": covering,
    }
    bands = (f"{hz / 1e6:.3g} MHz {percent(at)}" for hz, at in zip(bands_hz, covering, strict=True))
    return fields, [
        f"matched         {_with_error(matched)} under {scene.matched_db:g} dB",
        f"read            {_with_error(read)} over {dbm(scene.least_w):.1f} dBm",
        f"matched across  {', '.join(bands)}",
        "percentile    " + "".join(f"{value:7d}" for value in _PERCENTILES),
        "reflection, dB" + "".join(f"{value:7.1f}" for value in reflection_db),
        "power, dBm    " + "".join(f"{value:7.1f}" for value in power_dbm),
    ]


def _capacity_fields(found: Capacity) -> dict[str, object]:
    rate = found.read_rates.get(found.tags)
    return {
        "most_tags": found.tags,
        "limited_by": found.limited_by,
        "read_rate": rate.value if rate else None,
        "read_rate_error": rate.standard_error if rate else None,
        "tried": [[count, share.value] for count, share in found.read_rates.items()],
    }


def _with_error(share: Share) -> str:
    if share.standard_error is None:
        return percent(share.value)
    return f"{100 * share.value:.1f} +/- {percent(share.standard_error)}"
