"""From a capture to an ID."""

import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from dsp.capture import Capture
from dsp.errors import InputError
from dsp.verdict import Verdict
from echodock._arguments import FilePath, family_named
from echodock._calibrating import Calibration
from echodock._captures import Source, load_for
from echodock._figures import new_figure
from edge.cli.passage_view import worth_showing
from edge.cli.verdict_lines import outcome, verdict_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Decoded(Verdict):
    """A read has `tag_id`, `tag_ids` and `quality`; a refusal has `reason` and `detail`.

    `geometry` is what was decided, and `fitted` the continuous quantities of the best fit.
    """

    capture: Capture

    def __repr__(self) -> str:
        lines = [verdict_text(self)]
        for name, value in self.fitted.items():
            values = value if isinstance(value, list) else [value]
            lines.append(f"  fitted {name}: {' '.join(f'{one:.4g}' for one in values)}")
        return "\n".join(lines)

    def plot(self, path: FilePath | None = None) -> "Figure":
        """The capture against its fit, and a passage's echo map, as `decode --plot` draws them."""
        with new_figure(path) as figure:
            from edge.plots.traces import draw_panels

            draw_panels(figure, [(outcome(self), worth_showing(self, self.capture))])
        return figure


def decode(
    family: str,
    capture: Source,
    *,
    calibration: Calibration | FilePath | None = None,
    raw: bool = False,
    port: int = 1,
    **settings: object,
) -> Decoded:
    """Judge one capture. A refusal is a result too: only what cannot be judged raises InputError.

    `settings` are the options of `echodock decode FAMILY`, such as `sections=24`. A uwb passage
    needs its door's `calibration`. `raw` ignores check digits, for tags made elsewhere.
    """
    tags = family_named(family, settings)
    for notice in tags.ignored_settings():
        warnings.warn(notice, stacklevel=2)
    if calibration is not None:
        if not isinstance(calibration, Calibration):
            calibration = Calibration.load(calibration)
        tags = calibration.applied_to(tags)
    elif tags.calibrated_by_passages:
        raise InputError(f"{family} passages need calibration=: see echodock.calibrate")
    loaded = load_for(family, capture, port)
    verdict = tags.decode(loaded, raw=raw)
    parts = {part.name: getattr(verdict, part.name) for part in fields(Verdict)}
    return Decoded(**parts, capture=loaded)
