"""All that the page shows. Ages are worked out here, since a phone's clock may differ from ours."""

from collections.abc import Mapping, Sequence
from typing import Any

from edge.calibration.stored import calibration_path
from edge.clock import Stamp, stamp_now
from edge.config.loading import Config
from edge.door.recent import Recent
from edge.door.signals import Sighting
from edge.events import TRACK_FIELDS
from edge.status import Status
from edge.web.last_passage import echo_picture, main_piece, pieces_to_show, tags_of
from edge.web.no_reads import decode_command
from edge.web.plot import plot_of

_RATE_WINDOW_S = 300.0
_MIN_WINDOW_S = 60.0  # or the first read after a start would look like a rush
_MAX_PASSAGES = 10
_EVENT_FIELDS = (
    "type",
    "passage_id",
    "time",
    "id",
    "name",
    "known",
    "direction",
    "quality",
    "reason",
    "detail",
    "ids",
    "shipment",
    "expected",
    *TRACK_FIELDS,
)


def live_view(config: Config, recent: Recent, status: Status, drawn: str = "") -> dict[str, object]:
    """`drawn` is the `key` of the echo map that the client already has, which is then left out."""
    now, snapshot = stamp_now(), status.snapshot()
    passages = [_passage(event, now) for event in recent.events()]
    return {
        "status": snapshot,
        "may_lose_reads": status.may_lose_reads,
        "trigger": config.trigger.mode,
        "decode_command": decode_command(config.tag, calibration_path(config)),
        "reads_passages": config.tag.calibrated_by_passages,
        "reads_per_minute": _reads_per_minute(passages, snapshot),
        "passage_counts": recent.passage_counts(),
        "last_read": next((passage for passage in passages if passage["type"] == "read"), None),
        "passages": passages[:_MAX_PASSAGES],
        "capture": _capture(recent, now, drawn),
        "no_reads": [_judged(miss, now) for miss in recent.misses()],
    }


def _capture(recent: Recent, now: Stamp, drawn: str) -> dict[str, object] | None:
    if not (pieces := pieces_to_show(recent)):
        return None
    main = main_piece(pieces)
    shown = {**_judged(main, now), "tags": tags_of(pieces)}
    if main.verdict.echo_map is None:
        return {**shown, "plot": plot_of(main)}
    shown["key"] = key = f"{pieces[-1].captured.stamp.time}/{pieces[-1].number}"
    if key != drawn:
        shown |= {"map": echo_picture(pieces), "plot": main.verdict.trace and plot_of(main)}
    return shown


def _passage(event: Mapping[str, Any], now: Stamp) -> dict[str, Any]:
    # A read that was held over a power cut has another boot's uptime.
    age_s = round(now.uptime_s - event["uptime_s"], 1) if event["boot_id"] == now.boot_id else None
    return {**{name: event.get(name) for name in _EVENT_FIELDS}, "age_s": age_s}


def _judged(sighting: Sighting, now: Stamp) -> dict[str, object]:
    verdict, stamp = sighting.verdict, sighting.captured.stamp
    return {
        "number": sighting.number,
        "time": stamp.time,
        "age_s": round(now.uptime_s - stamp.uptime_s, 1),
        "id": None if verdict.tag_id is None else str(verdict.tag_id),
        "quality": round(verdict.quality, 3) if verdict.is_read else None,
        "reason": verdict.reason,
        "detail": verdict.detail,
    }


def _reads_per_minute(passages: Sequence[Mapping[str, Any]], snapshot: Mapping[str, Any]) -> float:
    window_s = min(_RATE_WINDOW_S, max(_MIN_WINDOW_S, snapshot["running_s"] + 1))
    dated = [passage for passage in passages if passage["age_s"] is not None]
    counts = snapshot["counts"]
    if dated and counts["reads"] + counts["no_reads"] > len(passages):  # older ones are forgotten
        window_s = min(window_s, max(dated[-1]["age_s"], 1))
    read = {
        one["passage_id"] for one in dated if one["type"] == "read" and one["age_s"] <= window_s
    }
    return round(float(60 * len(read) / window_s), 1)
