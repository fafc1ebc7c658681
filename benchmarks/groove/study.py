"""Kadlec's experiments again: optimisers, all 640 IDs, noise, echo and the objective margin.

One model makes the data and fits it. An optimiser minimises the summed absolute error, over
continuous depths (3 to 10 w) and gap (1 to 10 w).

The paper gives no pulse length or optimiser settings. Here each triangle has a base of 5 w/c,
incidence is normal, and 101 samples are 1 w/c apart. BFGS and DE are SciPy's; SOMA and GA are
untuned textbook forms. Scouted PSO spends half its budget on an even cover of the space, and starts
its 20 particles from the best points.

The decoder's own swarm is scouted too, but minimises a squared error, searches a little past the
outermost depths, and ends by trying the nearest real tags and every gap.
"""

import json
from collections.abc import Mapping
from pathlib import Path

import click
import numpy as np
from matplotlib.axes import Axes

from benchmarks.groove.captures import groove_family
from benchmarks.groove.optimisers import OPTIMISERS, best_found
from dsp.arrays import Reals
from dsp.capture import Waveform
from dsp.groove.code import PAIRS
from dsp.groove.model import ForwardModel
from dsp.groove.pulse import Triangle
from dsp.groove.search import pairs_at
from dsp.groove.setup import Setup
from edge.cli.output import progress
from edge.plots.figures import saved_figure

_SAMPLES = 101
_PAPERS_TAG = np.array([5.0, 7, 5])
_ALL = np.array([(*pair.depths, *pair.gaps) for pair in PAIRS], float)
_RIGHT = 0.5  # the paper's bound on the distance from the true depths and gap


class Study:
    """The paper's terms: gain and delay known, the sum of absolute errors, and one model."""

    def __init__(self, runs: int) -> None:
        self._model = ForwardModel(Setup(), Triangle())
        self._first = int(np.argmin(np.abs(self._model.time)))
        self._rng = np.random.default_rng(1)
        self._runs = runs

    def volts(self, points: Reals) -> Reals:
        return self._model.responses(pairs_at(points))[..., self._first : self._first + _SAMPLES]

    def errors(self, name: str, optimiser: str, truths: Reals, observed: Reals) -> Reals:
        def distance(truth: Reals, volts: Reals) -> float:
            def objective(points: Reals) -> Reals:
                return np.asarray(np.abs(self.volts(points) - volts).sum(axis=(1, 2)))

            return float(
                np.linalg.norm(best_found(OPTIMISERS[optimiser], objective, self._rng) - truth)
            )

        errors = np.array(list(progress(map(distance, truths, observed), name, len(truths))))
        _say(
            name,
            right=f"{np.sum(errors < _RIGHT)}/{errors.size}",
            median=f"{np.median(errors):.2g}",
        )
        return errors

    def optimisers(self) -> dict[str, Reals]:
        truths = np.tile(_PAPERS_TAG, (self._runs, 1))
        return {name: self.errors(name, name, truths, self.volts(truths)) for name in OPTIMISERS}

    def all_ids(self) -> dict[str, Reals]:
        observed = self.volts(_ALL)
        for method in ("codebook", "pso"):
            family = groove_family(method=method)
            time_s = np.arange(_SAMPLES) * family.settings.unit_s
            read = [
                family.decode(Waveform(time_s, one)).tag_id for one in progress(observed, method)
            ]
            _say(f"all IDs, decode by {method}", right=sum(i == got for i, got in enumerate(read)))
        return {n: self.errors(f"all IDs, {n}", n, _ALL, observed) for n in ("PSO", "PSO, scouted")}

    def noise(self) -> dict[str, Reals]:
        errors = {}
        for snr_db in range(5, 31, 5):
            truths, clean = self._some_tags()
            rms = np.sqrt(np.mean(clean**2, axis=(1, 2), keepdims=True)) * 10 ** (-snr_db / 20)
            noisy = clean + rms * self._rng.standard_normal(clean.shape)
            errors[str(snr_db)] = self.errors(f"{snr_db} dB", "PSO, scouted", truths, noisy)
        return errors

    def echo(self) -> dict[str, Reals]:
        errors = {}
        for delay in (5, 10, 20, 50):
            truths, observed = self._some_tags()
            observed[..., delay:] += 0.1 * observed[..., :-delay]
            errors[str(delay)] = self.errors(f"echo at {delay}", "PSO, scouted", truths, observed)
        return errors

    def margins_db(self) -> Reals:
        """The paper's equation 12."""
        flat = self.volts(_ALL).reshape(len(_ALL), -1)
        nearest = [np.partition(np.abs(flat - one).sum(axis=1), 1)[1] for one in flat]
        margins_db = 10 * np.log10(nearest / np.abs(flat).sum(axis=1))
        _say(
            "margin", least_median_most_db=np.percentile(margins_db, [0, 50, 100]).round(1).tolist()
        )
        return np.asarray(margins_db)

    def _some_tags(self) -> tuple[Reals, Reals]:
        truths = self._rng.choice(_ALL, self._runs)
        return truths, self.volts(truths)


def _say(case: str, **figures: object) -> None:
    click.echo(json.dumps({"case": case, **figures}))


def _boxes(axes: Axes, errors: Mapping[str, Reals], title: str) -> None:
    axes.boxplot([values.clip(1e-6) for values in errors.values()], tick_labels=list(errors))
    axes.axhline(_RIGHT, color="red", linestyle="--")
    axes.set(yscale="log", ylabel="distance from the true tag (w)", title=title)


@click.command(help=__doc__)
@click.option("--runs", default=100, help="For each box.")
@click.option("--plots", type=click.Path(path_type=Path), default=Path())
def main(runs: int, plots: Path) -> None:
    study = Study(runs)
    with saved_figure(plots / "groove-optimisers.png", 10, 4) as figure:
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=[5, 2])
        _boxes(left, study.optimisers(), "Depths 5 and 7, gap 5")
        _boxes(right, study.all_ids(), "All 640 IDs")
    with saved_figure(plots / "groove-noise-echo.png", 10, 4) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        _boxes(left, study.noise(), "SNR (dB)")
        _boxes(right, study.echo(), "Echo delay (w/c)")
    with saved_figure(plots / "groove-margin.png", 7, 3.5) as figure:
        axes, margins_db = figure.subplots(), study.margins_db()
        gaps = np.unique(_ALL[:, 2]).astype(int)
        axes.boxplot(
            [margins_db[_ALL[:, 2] == gap] for gap in gaps], tick_labels=list(map(str, gaps))
        )
        axes.set(xlabel="gap (w)", ylabel="margin to the nearest other ID (dB)")


if __name__ == "__main__":
    main()
