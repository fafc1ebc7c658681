"""The latest load as one picture, though a door judges it in pieces, as each tag goes by."""

import base64
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dsp.capture import Stream, require_kind
from dsp.verdict import EchoMap
from edge.cli.passage_view import colour_scale_db, tag_geometries, track_labels
from edge.door.recent import Recent
from edge.door.signals import Sighting

MAX_COLUMNS = 160
_MAX_GAP_S = 0.5  # of empty view, between the pieces of one load
_MAX_LAG_S = 30.0  # of a live stream behind the clock; a replayed file has a clock of its own

Pieces = tuple[Sighting, ...]  # oldest first


def pieces_to_show(recent: Recent) -> Pieces:
    """The empty view that follows a load is no news, unless it was all that a passage gave."""
    latest = recent.latest
    if latest is None or latest.verdict.echo_map is None:
        return (latest,) if latest else ()
    mapped = recent.mapped()
    pieces = [max([*mapped, *recent.misses()], key=lambda one: one.number, default=latest)]
    if any(pieces[0] is one for one in mapped):
        for earlier in mapped[1:]:
            if not _continues(earlier, pieces[0]):
                break
            pieces.insert(0, earlier)
    return tuple(pieces)


def tags_of(pieces: Pieces) -> list[dict[str, object]]:
    """Each tag once, in the order of passing, as it was last seen."""
    tags: dict[int, dict[str, object]] = {}
    for verdict in (piece.verdict for piece in pieces):
        for tag_id, fields in zip(verdict.tag_ids, tag_geometries(verdict), strict=True):
            motion = {name: fields.get(name) for name in ("range_m", "speed_m_s")}
            tags[tag_id] = {"id": str(tag_id), **motion}
    return list(tags.values())


@lru_cache(maxsize=1)
def echo_picture(pieces: Pieces) -> dict[str, object]:
    """`cells` has a byte for each, in dB over `low_db`: row by row, the longest delay first."""
    maps = [_dated_map(piece) for piece in pieces]
    joined = _joined(maps)
    low_db, high_db = colour_scale_db(joined)
    cells = np.clip(np.nan_to_num(joined.power_db - low_db), 0, high_db - low_db)
    start_s, tracks = joined.time_s[0], {}
    any_read = any(piece.verdict.is_read for piece in pieces)
    for piece, one in zip(pieces, maps, strict=True):
        if any_read and not piece.verdict.is_read:
            continue  # the tail of a tag that has been read, or the bare load
        for label, (time_s, delay_s) in zip(track_labels(piece.verdict), one.tracks, strict=True):
            x, y = (time_s - start_s).round(3), (1e9 * delay_s).round(2)
            # The next piece may hold the same tag again.
            tracks[label or x[0]] = {"label": label, "time_s": x.tolist(), "delay_ns": y.tolist()}
    return {
        "duration_s": round(float(joined.time_s[-1] - start_s), 3),
        "delay_ns": (1e9 * joined.delay_s[[0, -1]]).round(2).tolist(),
        "columns": joined.time_s.size,
        "low_db": low_db,
        "high_db": high_db,
        "cells": base64.b64encode(cells.T[::-1].round().astype(np.uint8).tobytes()).decode(),
        "tracks": list(tracks.values()),
    }


def _stream_time_s(piece: Sighting) -> tuple[float, float]:
    time_s = require_kind(piece.captured.capture, Stream).time_s
    return float(time_s[0]), float(time_s[-1])


def _dated_map(piece: Sighting) -> EchoMap:
    """On the stream's clock, where a verdict counts from its own capture's start."""
    one, start_s = piece.verdict.echo_map, _stream_time_s(piece)[0]
    assert one
    tracks = tuple(track + np.array([[start_s], [0]]) for track in one.tracks)
    return EchoMap(one.time_s + start_s, one.delay_s, one.power_db, tracks)


def _continues(earlier: Sighting, later: Sighting) -> bool:
    end_s, later_map = _stream_time_s(earlier)[1], _dated_map(later)
    is_live = abs(earlier.captured.stamp.uptime_s - end_s) < _MAX_LAG_S
    same_grid = np.array_equal(_dated_map(earlier).delay_s, later_map.delay_s)
    return is_live and same_grid and bool(later_map.time_s[0] - end_s < _MAX_GAP_S)


def _joined(maps: Sequence[EchoMap]) -> EchoMap:
    """Each column is the nearest of any map's."""
    time_s = np.concatenate([one.time_s for one in maps])
    even_s = np.linspace(time_s.min(), time_s.max(), min(time_s.size, MAX_COLUMNS))
    nearest = np.abs(np.subtract.outer(even_s, time_s)).argmin(axis=1)
    return EchoMap(even_s, maps[0].delay_s, np.concatenate([one.power_db for one in maps])[nearest])
