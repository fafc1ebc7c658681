"""A shipment at a running door: by command through kill -9, and from the page in a real browser."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.edge.web.clients import fetch
from tests.end_to_end.delivery.test_feeds import EPCIS
from tests.end_to_end.test_beam_door import BUZZER, GREEN, LIGHTS, reply_to, request
from tests.end_to_end.test_status_page import MARKUP, TOKEN, browser, fits_its_box, phone  # noqa: F401
from tests.end_to_end.two_eyes import TWO_EYES, pass_through
from tests.support import ROOT, echodock_json, free_port

BLUE = 5


def lists(summary):
    return [summary[key] for key in ("state", "seen", "missing", "unexpected")]


def test_the_manuals_shipment_outlasts_kills_and_an_absent_broker(make_door, broker, listener):
    manual = (ROOT / "docs/subscribing/shipments.md").read_text()
    opening, shown = map(json.loads, re.findall(r"```json\n(.*?)```", manual, re.DOTALL))
    first, second, _ = map(int, opening["ids"])
    [wrong], name = map(int, shown["unexpected"]), opening["shipment"]
    door = make_door(
        {"hurry": False},
        trigger=TWO_EYES,
        lights={**LIGHTS, "unexpected_pin": BLUE, "show_s": 600},
        commands={"enabled": True},
        epcis=EPCIS,
    )
    door.start_reading()
    tag = door.scene.stock.tag
    assert reply_to(door, json.dumps({**opening, "expires": "2999-01-01T00:00:00Z"}))["ok"]
    door.kill()
    door.start_reading()
    pass_through(door, tag(first), "out")
    door.wait(lambda: door.pins.level(GREEN), "the green light")
    assert not door.pins.level(BLUE)

    broker.stop()
    pass_through(door, tag(wrong), "out")
    assert (door.pins.level(BLUE), door.pins.level(GREEN)) == (True, False)
    door.wait(lambda: door.pins.rises(BUZZER) > 2, "a pulsing buzzer")
    pass_through(door, tag(5), "out")
    door.kill()
    broker.start()
    door.start_reading()
    pass_through(door, tag(5), "in")
    pass_through(door, tag(second), "out")
    assert reply_to(door, request("b", "close_shipment", shipment=name))["ok"]
    door.kill()
    door.start_reading()
    pass_through(door, tag(5), "out")

    events = list({event["seq"]: event for event in door.await_events(6)}.values())
    assert [event.get("expected") for event in events] == [True, False, False, False, True, None]
    door.wait(lambda: listener.payloads("/shipment")[-1]["state"] == "closed", "the summary")
    summary = listener.payloads("/shipment")[-1]
    assert (summary.keys(), lists(summary)) == ({*shown, "interruptions"}, lists(shown))
    assert summary["interruptions"] == 2  # the third kill came after it had closed
    assert listener.payloads("/epcis")[0]["bizTransactionList"] == [
        {"bizTransaction": f"urn:echodock:shipment:{name}"}
    ]

    port = int(re.findall(r"status page: http://127.0.0.1:(\d+)", door.log)[-1])
    assert json.loads(fetch(port, "/shipments").body) == {"shipments": [summary]}
    assert json.loads(fetch(port, "/events?after=0").body) == {"events": events}
    door.await_status(backlog=0)
    heard = len(listener.payloads("/events/read"))
    assert reply_to(door, request("c", "replay", after=2, until=4))["count"] == 2
    door.wait(lambda: listener.payloads("/events/read")[heard:] == events[2:4], "the replay")


def test_a_door_takes_loads_by_name_and_refuses_what_it_cannot_check(make_door, listener, tmp_path):
    sscc = "006141410004821137"
    (tmp_path / "items.csv").write_text(f"tag,name,sscc\n7,Pump,{sscc}\n")
    door = make_door(commands={"enabled": True}, items={"file": "../items.csv"})
    door.start_reading()

    def opening(name, **fields):
        return reply_to(door, request(name, "open_shipment", shipment="T-1", **fields))

    assert "cannot tell which way" in opening("a", ids=["7"], direction="out")["error"]
    assert "no ID of this door's tags" in opening("b", ids=[sscc])["error"]
    assert "leave it out" in opening("c", ids=["7"], loads=[sscc])["error"]
    assert opening("d", loads=[sscc])["ok"]
    [summary] = door.wait(lambda: listener.payloads("/shipment"), "the summary")
    assert (summary["missing"], summary["names"]) == (["7"], {"7": sscc})
    (tmp_path / "items.csv").write_text(f"tag,name\n{sscc},Pump\n")
    door.await_status(items=lambda text: "no ID of this door's tags" in text)


@pytest.fixture
def other_site():
    """An empty page at another port of this host, to which a browser sends the door's cookie."""

    class Empty(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Empty) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_a_loader_checks_a_shipment_on_the_page(make_door, listener, phone, other_site, tmp_path):  # noqa: F811
    (tmp_path / "token").write_text(TOKEN)
    (tmp_path / "items.csv").write_text("id,name\n9,Roll cage\n")
    (tmp_path / "bad.csv").write_text("id\n1\n2E+5\n")
    (tmp_path / "Tour 7.csv").write_text(f"ID;LPN;Item\r\n31;1;{MARKUP}\r\n32;2;Käse\r\n", "cp1252")
    port = free_port()
    door = make_door(
        {"hurry": False},
        trigger=TWO_EYES,
        web={"listen": f"127.0.0.1:{port}", "token_file": "../token", "allow_changes": True},
        items={"file": "../items.csv"},
    )
    door.start_reading()
    tag, at, address = door.scene.stock.tag, phone.locator, f"http://127.0.0.1:{port}/"
    phone.goto(f"{address}#token={TOKEN}")

    at("[name=list]").set_input_files(tmp_path / "bad.csv")
    phone.get_by_role("button", name="Open").click()
    expect(at("#open-error")).to_contain_text("bad.csv: line 3")
    at("[name=list]").set_input_files(tmp_path / "Tour 7.csv")
    expect(at("#open-error")).to_contain_text("'ID' and 'LPN' could each be")
    expect(at("#preview tbody tr").first).to_contain_text(MARKUP)
    phone.get_by_label("ID column").select_option("LPN")
    expect(at("#understood")).to_have_text("2 loads: tag 1, tag 2")
    expect(at("#preview .chosen")).to_have_text(["LPN", "1", "2"])
    assert fits_its_box(phone, "html")
    phone.get_by_role("button", name="Open").click()
    expect(at("#shipment-name")).to_have_text("Tour 7")
    expect(at("#shipment-verdict")).to_have_text("2 to go")

    pass_through(door, tag(1), "out", TOKEN)
    pass_through(door, tag(9), "out", TOKEN)
    expect(at("#shipment-verdict")).to_have_text("Wrong load")
    expect(at("#tallies li b")).to_have_text(["Roll cage", "Käse", MARKUP])
    assert fits_its_box(phone, "html")
    pass_through(door, tag(9), "in", TOKEN)
    expect(at("#shipment-verdict")).to_have_text("1 to go")
    pass_through(door, door.scene.stock.flawed(2, "wrong-length"), "out", TOKEN)
    expect(at("#shipment-verdict")).to_have_text("1 to go · 1 to check")
    expect(at("#unknown li")).to_have_text(["1 unread load"])

    phone.get_by_label("ID, name").fill("roll")
    phone.get_by_role("button", name="Search").click()
    expect(at("#history li")).to_contain_text([re.compile("not in Tour 7.*in"), "out"])
    phone.get_by_label("Day").fill("2001-01-01")
    phone.get_by_role("button", name="Search").click()
    expect(at("#history-note")).to_have_text("Nothing was found.")

    phone.goto(other_site)
    post = """close => {
        const form = Object.assign(document.createElement("form"), {method: "post", action: close});
        document.body.appendChild(form).submit();
    }"""
    with phone.expect_response(close := f"{address}shipment/close?shipment=Tour+7") as answer:
        phone.evaluate(post, close)
    assert answer.value.status == 403
    phone.wait_for_url(close)

    phone.goto(address)
    phone.on("dialog", lambda dialog: dialog.accept())
    at("#shipment-close").click()
    expect(at("#shipment-verdict")).to_have_text("Incomplete")
    expect(at("#shipment-form")).to_be_visible()
    summaries = door.wait(lambda: listener.payloads("/shipment")[1:], "the summary")
    assert list(map(lists, summaries)) == [["closed", ["1"], ["2"], []]]
    assert summaries[0]["unread"] == 1


def test_the_demo_shows_one_wrong_and_one_missing_load():
    *reads, summary = echodock_json(
        "demo", "--family", "line", "--shipment", "--seconds", 0, "--seed", 1
    )
    assert [read["expected"] for read in reads] == [True, False, True]
    assert (summary["unexpected"], len(summary["missing"])) == ([reads[1]["id"]], 1)
