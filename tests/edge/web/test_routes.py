import json
import re
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from dsp.verdict import Reason
from edge.clock import stamp_now
from edge.events import Envelope
from edge.web.page_files import SERVED
from tests.edge.web.clients import fetch
from tests.support import ROOT


@pytest.mark.parametrize(
    ("part", "expected"), [("instrument", 503), ("beams", 503), ("outbox", 503), ("broker", 200)]
)
def test_healthz_fails_when_reads_may_be_lost(serve, part, expected):
    page = serve()
    page.status.set_health("instrument", "ok")
    page.status.set_health(part, "/dev/private is broken")
    health = fetch(page.port, "/healthz")
    assert (health.status, b"private" in health.body) == (expected, False)
    assert json.loads(fetch(page.port, "/status").body)[part] == "/dev/private is broken"


def test_metrics_follow_the_status_and_are_documented(serve):
    page = serve()
    page.status.count("reads", 3)
    page.status.count_refusal(Reason.POOR_FIT)
    page.status.backlog = 7
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(fetch(page.port, "/metrics").body.decode())
        for sample in family.samples
    }
    wanted = {
        ("echodock_reads_total",): 3,
        ("echodock_refused_captures_total", "poor_fit"): 1,
        ("echodock_backlog_messages",): 7,
        ("echodock_healthy",): 0,
        ("echodock_part_ok", "broker"): 0,
        ("echodock_part_ok", "web"): 1,
    }
    assert wanted.items() <= samples.items()
    assert samples["process_resident_memory_bytes",] > 0
    assert any('Tor "7" ü' in key for key in samples)
    manual = (ROOT / "docs/door/status-page.md").read_text()
    assert all(name in manual for name, *_ in samples if name.startswith("echodock"))


def test_the_page_is_confined_to_its_own_files(serve):
    port = serve().port
    for path in SERVED:
        answer = fetch(port, path)
        policy = answer.headers["Content-Security-Policy"]
        assert set(re.findall(r" ([^ ;]+)(?=;|$)", policy)) == {"'none'", "'self'"}
        assert policy.startswith("default-src 'none'")
        assert not re.search(rb"https?://(?!www.w3.org/2000/svg)", answer.body)
    for path in ["/../routes.py", "/page/index.html", "/no-reads/", "/no-reads/x"]:
        assert fetch(port, path).status == 404
    assert fetch(port, "/status", "DELETE").status == 405


def add_event(page, kind, age_s, **changes):
    now = stamp_now()
    stamp = replace(now, uptime_s=now.uptime_s - age_s, **changes)
    page.recent.add_event(Envelope("door", "line").payload(kind, stamp, id=str(age_s)))
    page.status.count(f"{kind}s")


def test_the_rate_counts_only_recent_reads_of_this_boot(serve):
    page = serve()
    add_event(page, "read", 1, boot_id="an earlier one")
    for kind, age_s in [("read", 4000), ("read", 3), ("read", 2), ("no_read", 1)]:
        add_event(page, kind, age_s)
    live = json.loads(fetch(page.port, "/live").body)
    assert (live["reads_per_minute"], live["last_read"]["id"]) == (2, "2")
    assert live["passages"][-1]["age_s"] is None


def test_the_rate_counts_passages_and_not_events(serve):
    page, envelope = serve(), Envelope("door", "uwb")
    passages = [
        ["read", "read", "unread_tag"],
        ["out_of_range", "no_tag"],
        ["read", "stood_still", "read"],
        ["backed_out"],
        ["poor_fit"],
        ["no_tag"],
    ]
    for passage_id, outcomes in enumerate(passages):
        for outcome in outcomes:
            kind, fields = ("read", {}) if outcome == "read" else ("no_read", {"reason": outcome})
            event = envelope.payload(kind, stamp_now(), passage_id=passage_id, **fields)
            page.recent.add_event(event)
    live = json.loads(fetch(page.port, "/live").body)
    assert (live["passage_counts"], live["reads_per_minute"]) == ({"read": 2, "unread": 3}, 2)


def test_the_rate_holds_when_a_busy_door_has_forgotten_events(serve):
    page = serve()
    for quarter_s in range(200, 0, -1):
        add_event(page, "read", quarter_s / 4)
    live = json.loads(fetch(page.port, "/live").body)
    assert live["reads_per_minute"] == pytest.approx(240, rel=0.4)
