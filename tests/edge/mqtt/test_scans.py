import json

from edge.mqtt.scans import ScanFeed
from tests.edge.delivery import no_read, read


def sent(scans):
    ids = []
    while scans.upcoming():
        ids.append(json.loads(scans.messages.popleft().payload)["id"])
    return ids


def test_only_this_runs_reads_are_scans_and_each_once(reopen, status):
    outbox = reopen()
    outbox.record([read(1)])
    scans = ScanFeed("scans", status)
    outbox.on_event = scans.offer
    outbox.record([read(2, uptime_s=0), read(3, boot_id="earlier"), no_read(), read(4), read(5)])
    message = scans.upcoming()
    assert sent(scans) == ["4", "5"]
    scans.returned([message])
    assert sent(scans) == []


def test_a_read_that_has_waited_is_no_scan(status, monkeypatch):
    scans = ScanFeed("scans", status)
    with monkeypatch.context() as patch:
        patch.setattr("edge.mqtt.scans._FRESH_S", -1)
        for tag_id in (1, 2):
            scans.offer(json.dumps(read(tag_id).payload))
    scans.offer(json.dumps(read(3).payload))
    assert (sent(scans), status.snapshot()["stale_scans"]) == (["3"], 2)
