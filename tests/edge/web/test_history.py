import csv
import io
import json

import pytest

from edge.clock import stamp_now
from edge.events import Envelope, Event
from tests.edge.web.clients import fetch


@pytest.fixture
def port(serve):
    page, envelope = serve(), Envelope("door-7", "line")
    names = ["Roll cage", "=1+1", "Käse, alt", "Roll cage", None]
    page.outbox.record(
        Event(envelope.payload("read", stamp_now(), id=str(100 + number), name=name))
        for number, name in enumerate(names)
    )
    return page.port


@pytest.mark.parametrize(
    ("query", "seqs", "onward"),
    [
        ("", [1, 2, 3, 4, 5], None),
        ("after=1&limit=2", [2, 3], 3),
        ("after=5", [], None),
        ("limit=999999", [1, 2, 3, 4, 5], None),
        ("id=102", [3], None),
        ("text=CAGE&newest_first=true", [4, 1], None),
        ("until=2001-01-01T00:00:00Z&text=", [], None),
    ],
)
def test_events_come_by_the_page(port, query, seqs, onward):
    page = json.loads(fetch(port, f"/events?{query}").body)
    assert ([event["seq"] for event in page["events"]], page.get("next")) == (seqs, onward)


def test_the_csv_keeps_names_as_text_and_links_to_the_rest(port):
    answer = fetch(port, "/events.csv?after=1&limit=2")
    rows = csv.DictReader(io.StringIO(answer.body.decode("utf-8-sig")))
    assert [(row["id"], row["name"]) for row in rows] == [("101", "'=1+1"), ("102", "Käse, alt")]
    assert answer.headers["Link"] == '<events.csv?after=3&limit=2>; rel="next"'


@pytest.mark.parametrize("query", ["after=-1", "after=x", "limit=0", "aftr=1", "since=yesterday"])
def test_a_bad_parameter_is_named(port, query):
    answer = fetch(port, f"/events?{query}")
    assert (answer.status, answer.body.partition(b":")[0].decode()) == (400, query.split("=")[0])
