"""The latest load as one picture.

A door decodes a load in several segments, as each tag goes by. A piece is the sighting of one.
"""

import base64
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import numpy as np

from dsp.capture import require_passage
from dsp.verdict import EchoMap, Geometry
from edge.cli.passage_view import colour_scale_db, tag_geometries, track_labels
from edge.door.recent import Recent
from edge.door.signals import Sighting

MAX_COLUMNS = 160
_MAX_GAP_S = 0.5  # of empty view, between the pieces of one load
_MAX_LAG_S = 30.0  # of a live stream behind the clock; a replayed file has a clock of its own

Pieces = tuple[Sighting, ...]  # oldest first


def pieces_to_show(recent: Recent) -> Pieces:
    """The latest run of pieces that follow each other without a gap.

    Only reads and no-reads count. Other refusals are of the rest of a load that has been read, or
    of the empty view after it.
    """
    latest = recent.latest
    if latest is None or latest.verdict.echo_map is None:
        return (latest,) if latest else ()
    news = {one.number: one for one in [*recent.mapped(), *recent.misses()]}
    pieces: list[Sighting] = []
    for _, earlier in sorted(news.items(), reverse=True):
        if pieces and not _continues(earlier, pieces[0]):
            break
        pieces.insert(0, earlier)
    return tuple(pieces)


def main_piece(pieces: Pieces) -> Sighting:
    """The piece whose verdict is shown: the read of the lowest quality, or else the last piece."""
    reads = [piece for piece, _ in _fullest_views(pieces).values()]
    return min(reads, key=lambda read: read.verdict.quality, default=pieces[-1])


def tags_of(pieces: Pieces) -> list[dict[str, object]]:
    """Each tag once, in the order of passing."""
    return [
        {"id": str(tag_id), **{name: fields.get(name) for name in ("range_m", "speed_m_s")}}
        for tag_id, (_, fields) in _fullest_views(pieces).items()
    ]


def _fullest_views(pieces: Pieces) -> dict[int, tuple[Sighting, Geometry]]:
    """For each tag, the piece that gives it the lowest speed: a partial track looks too fast."""
    views: dict[int, list[tuple[Sighting, Geometry]]] = {}
    for piece in pieces:
        for tag_id, fields in zip(
            piece.verdict.tag_ids, tag_geometries(piece.verdict), strict=True
        ):
            views.setdefault(tag_id, []).append((piece, fields))
    return {
        tag_id: min(seen, key=lambda view: cast("float", view[1].get("speed_m_s", 0)))
        for tag_id, seen in views.items()
    }


@lru_cache(maxsize=1)
def echo_picture(pieces: Pieces) -> dict[str, object]:
    """`cells` has a byte for each, in dB over `low_db`: row by row, the longest delay first."""
    maps = [_dated_map(piece) for piece in pieces]
    joined = _joined(maps)
    low_db, high_db = colour_scale_db(joined)
    cells = np.clip(np.nan_to_num(joined.power_db - low_db), 0, high_db - low_db)
    start_s, tracks = joined.time_s[0], []
    fullest = {f"ID {tag_id}": piece for tag_id, (piece, _) in _fullest_views(pieces).items()}
    drawn = [*fullest.values()] or pieces[-1:]
    for piece, one in zip(pieces, maps, strict=True):
        for label, (time_s, delay_s) in zip(track_labels(piece.verdict), one.tracks, strict=True):
            if piece in drawn and fullest.get(label, piece) is piece:
                x, y = (time_s - start_s).round(3), (1e9 * delay_s).round(2)
                tracks.append({"label": label, "time_s": x.tolist(), "delay_ns": y.tolist()})
    return {
        "duration_s": round(float(joined.time_s[-1] - start_s), 3),
        "delay_ns": (1e9 * joined.delay_s[[0, -1]]).round(2).tolist(),
        "columns": joined.time_s.size,
        "low_db": low_db,
        "high_db": high_db,
        "cells": base64.b64encode(cells.T[::-1].round().astype(np.uint8).tobytes()).decode(),
        "tracks": tracks,
    }


def _stream_time_s(piece: Sighting) -> tuple[float, float]:
    time_s = require_passage(piece.captured.capture).time_s
    return float(time_s[0]), float(time_s[-1])


def _dated_map(piece: Sighting) -> EchoMap:
    """Moves the map's times, which count from its capture's start, to the stream's clock."""
    one, start_s = piece.verdict.echo_map, _stream_time_s(piece)[0]
    assert one
    tracks = tuple(track + np.array([[start_s], [0]]) for track in one.tracks)
    return EchoMap(one.time_s + start_s, one.delay_s, one.power_db, tracks)


def _continues(earlier: Sighting, later: Sighting) -> bool:
    if not (earlier.verdict.echo_map and later.verdict.echo_map):
        return False
    if earlier.passage_id and later.passage_id and earlier.passage_id != later.passage_id:
        return False  # the eyes have told two loads apart, however closely one follows
    end_s, later_map = _stream_time_s(earlier)[1], _dated_map(later)
    is_live = abs(earlier.captured.stamp.uptime_s - end_s) < _MAX_LAG_S
    same_grid = np.array_equal(_dated_map(earlier).delay_s, later_map.delay_s)
    return is_live and same_grid and bool(later_map.time_s[0] - end_s < _MAX_GAP_S)


def _joined(maps: Sequence[EchoMap]) -> EchoMap:
    """Where maps overlap the earlier one wins, since each begins with the empty door."""
    time_s, power_db = maps[0].time_s, maps[0].power_db
    for one in maps[1:]:
        is_new = one.time_s > time_s[-1] + np.ptp(one.time_s[:2])
        time_s, power_db = np.r_[time_s, one.time_s[is_new]], np.r_[power_db, one.power_db[is_new]]
    even_s = np.linspace(time_s[0], time_s[-1], min(time_s.size, MAX_COLUMNS))
    nearest = np.abs(np.subtract.outer(even_s, time_s)).argmin(axis=1)
    return EchoMap(even_s, maps[0].delay_s, power_db[nearest])
