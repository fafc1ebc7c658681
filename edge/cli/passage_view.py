"""How a passage's verdict is shown, on the status page and in plots alike."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from dsp.capture import Capture
from dsp.verdict import EchoMap, Geometry, Verdict

_SCALE_SPAN_DB, _SCALE_STEP_DB = 50, 10


def worth_showing(verdict: Verdict, capture: Capture) -> Verdict | Capture:
    """The verdict, or the capture itself if it was refused before there was a fit to show."""
    return verdict if verdict.trace or verdict.echo_map else capture


def colour_scale_db(echo_map: EchoMap) -> tuple[int, int]:
    """The scale ends at the strongest echo, or higher if noise would otherwise look like one."""
    noise_db, peak_db = np.percentile(np.nan_to_num(echo_map.power_db), [10, 100])
    high_db = max(peak_db, noise_db + _SCALE_SPAN_DB)
    top_db = _SCALE_STEP_DB * math.ceil(high_db / _SCALE_STEP_DB - 0.5)
    return top_db - _SCALE_SPAN_DB, top_db


def tag_geometries(verdict: Verdict, unnamed_too: bool = False) -> Sequence[Geometry]:
    """One for each of `tag_ids`. `unnamed_too` adds tags that were decoded with no valid ID."""
    tags = cast("list[Geometry]", verdict.geometry.get("tags", [verdict.geometry]))
    return [tag for tag in tags if unnamed_too or tag.get("id", verdict.tag_id) is not None]


def track_labels(verdict: Verdict) -> list[str]:
    """One for each track. They are blank where a tag passed twice, or none was read."""
    tracks = verdict.echo_map.tracks if verdict.echo_map else ()
    if len(tracks) != len(verdict.tag_ids):
        return [""] * len(tracks)
    return [f"ID {tag_id}" for tag_id in verdict.tag_ids]
