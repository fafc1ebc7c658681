"""The door's status in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from edge.door.recent import Recent
from edge.status import OK, Part, Status
from edge.web.messages import Response

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_COUNTS = {
    "reads": "Read events.",
    "no_reads": "No-read events: unread loads and tags, and tags set aside.",
    "backed_out": "Passages that turned back.",
    "repeats": "Reads held back by repeat_s.",
    "set_aside": "Tags that were decoded, but did not pass through the door.",
    "dropped": "Events turned away by a full outbox.",
    "captures": "Captures decoded.",
    "corrupt_captures": "Captures damaged on their way from the instrument.",
    "lost_points": "Points or scans that the instrument measured, and that never arrived.",
    "replayed": "Events published again on request.",
    "webhook_dropped": "Events that left the history before the webhook took them.",
}


def metrics_response(recent: Recent, status: Status) -> Response:
    registry = CollectorRegistry()
    registry.register(_DoorCollector(recent, status))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), _CONTENT_TYPE)


class _DoorCollector(Collector):
    def __init__(self, recent: Recent, status: Status) -> None:
        self._recent = recent
        self._status = status

    def collect(self) -> Iterator[Metric]:
        now = self._status.snapshot()
        labels = ["reader", "family", "version", "instrument_model"]
        info = GaugeMetricFamily("echodock_info", "Which door this is.", labels=labels)
        info.add_metric([now[label] for label in labels], 1)
        yield info

        for name, count in now["counts"].items():
            yield CounterMetricFamily(f"echodock_{name}", _COUNTS.get(name, name), count)
        refused = CounterMetricFamily(
            "echodock_refused_captures", "Captures that gave no ID.", labels=["reason"]
        )
        yield _filled(refused, now["refused_captures"])
        parts = GaugeMetricFamily("echodock_part_ok", "Each part in use.", labels=["part"])
        yield _filled(parts, {part: now[part] == OK for part in get_args(Part) if part in now})
        feeds = GaugeMetricFamily(
            "echodock_feed_backlog_messages", "The broker's backlog, by feed.", labels=["feed"]
        )
        yield _filled(feeds, now["feed_backlogs"])

        gauges = {
            "healthy": ("0 while reads may be lost.", not self._status.may_lose_reads),
            "backlog_messages": ("Messages that the broker has yet to take.", now["backlog"]),
            "history_events": ("Events in the history.", now["history_events"]),
            "paused": ("1 while a command has paused reading.", now["paused"]),
            "clock_synced": ("1 once the clock has been set.", now["clock_synced"]),
        }
        if (waiting := now["webhook_backlog"]) is not None:
            gauges["webhook_backlog_events"] = ("Events that the webhook has yet to take.", waiting)
        if latest := self._recent.latest:
            gauges["last_decode_seconds"] = ("For the latest capture.", latest.decode_ms / 1e3)
        for name, (about, value) in gauges.items():
            yield GaugeMetricFamily(f"echodock_{name}", about, value)


def _filled(metric: CounterMetricFamily | GaugeMetricFamily, values: Mapping[str, float]) -> Metric:
    for label, value in values.items():
        metric.add_metric([label], value)
    return metric
