"""The status page of a running door, in a real browser the size of a phone."""

import json
import re
import shlex
import socket
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from dsp.family import make_family
from edge.web.plot import plot_of
from edge.web.server import MAX_CONNECTIONS
from firmware_sim.stock import make_stock
from tests.edge.web.clients import connect, fetch, sighting_of
from tests.end_to_end.instruments.test_uwb import EYES, uwb_door  # noqa: F401
from tests.end_to_end.two_eyes import TWO_EYES, pass_through
from tests.support import echodock_json, free_port, program, refusal

OFFLINE_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
TOKEN = "k3-Vq_8+zT/w="
MARKUP = "<img src=x onerror=alert(1)> & co"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=OFFLINE_FLAGS)


@pytest.fixture
def phone(browser):
    """Afterwards no script has failed, and nothing has broken the content policy."""
    faults = []
    with browser.new_page(viewport={"width": 360, "height": 700}, is_mobile=True) as page:
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        yield page
    assert [fault for fault in faults if "Failed to load resource" not in fault] == []


def fits_its_box(phone, selector):
    return phone.locator(selector).evaluate("node => node.scrollWidth <= node.clientWidth")


def boxes_of(phone, selector):
    """Found and measured in one call, since a redraw replaces the nodes."""
    nodes = "[...document.querySelectorAll(selector)]"
    script = f"selector => {nodes}.map(node => node.getBoundingClientRect().toJSON())"
    return phone.evaluate(script, selector)


def test_an_installer_watches_a_door(make_door, broker, phone, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    (tmp_path / "items.csv").write_text(f"id,name\n482113,{MARKUP}\n")
    port = free_port()
    door = make_door(
        {"hurry": False},
        instrument={"calibration": "stored"},
        trigger=TWO_EYES,
        web={"listen": f"127.0.0.1:{port}", "token_file": "../token"},
        items={"file": "../items.csv"},
    )
    door.calibrate(["short", "open", "load"])
    door.start_reading()
    stock, at = door.scene.stock, phone.locator

    phone.goto(f"http://127.0.0.1:{port}/")
    phone.get_by_label("token").fill("a guess")
    phone.get_by_role("button").click()
    expect(phone.get_by_role("alert")).to_be_visible()
    phone.goto(f"http://127.0.0.1:{port}/#token={TOKEN}")
    expect(at("#state")).to_have_text("Reading")
    assert phone.url == f"http://127.0.0.1:{port}/"
    expect(at("#instrument")).to_contain_text("LiteVNA")
    expect(at("#broker")).to_contain_text("Connected")

    pass_through(door, stock.tag(482113), "in", TOKEN)
    expect(at("#last-id")).to_have_text("482113")
    expect(at("#last-name")).to_have_text(MARKUP)
    expect(at("#verdict")).to_have_text("ID 482113")
    expect(at("#plot path.fitted")).to_have_count(2)
    assert at("#last-id").bounding_box()["height"] > 60
    assert fits_its_box(phone, "html")

    at("#hold").click()
    pass_through(door, stock.flawed(5, "wrong-length"), "out", TOKEN)
    no_read = door.await_events(2)[1]
    expect(at("#last-miss")).to_be_visible()
    expect(at("#passages li")).to_contain_text([re.compile("No read.*out"), MARKUP])
    expect(at("#rate")).to_contain_text("50 %")
    expect(at("#verdict")).to_have_text("ID 482113")
    at("#hold").click()
    expect(at("#verdict")).not_to_have_text("ID 482113")

    with phone.expect_download() as saving:
        at("#no-reads a").first.click()
    saving.value.save_as(saved := tmp_path / saving.value.suggested_filename)
    arguments = shlex.split(at("#decode-command").inner_text())[1:-1]
    [judged] = echodock_json(*arguments, saved, status=1)
    assert (judged["reason"], judged["detail"]) == (no_read["reason"], no_read["detail"])

    broker.stop()
    expect(at("#faults")).to_contain_text("cannot reach")
    pass_through(door, stock.tag(9), "in", TOKEN)
    expect(at("#backlog .figure")).to_have_text("1")
    expect(at("#last-name")).to_have_text("Unknown tag")
    assert fetch(port, "/healthz").status == 200
    door.simulator.unplug()
    expect(at("#state")).to_have_text("Fault")
    assert fetch(port, "/healthz").status == 503

    assert door.stop() == 0
    expect(at("#state")).to_have_text("Unreachable")
    expect(at("#lost")).to_contain_text("What is below is from")
    door.start()
    expect(at("#last-id")).to_have_text("None yet")
    expect(at("#lost")).to_be_hidden()
    assert TOKEN not in door.log


def test_an_installer_sees_tags_apart_from_their_load(uwb_door, phone, tmp_path):  # noqa: F811
    port = free_port()
    door = uwb_door(trigger=EYES, web={"listen": f"127.0.0.1:{port}"})
    door.start_reading()
    at = phone.locator
    phone.goto(f"http://127.0.0.1:{port}/")
    expect(at("#verdict")).to_have_text("No passage yet")

    door.scene.send_load([11, 12], range_m=0.3, speed_m_s=0.7).wait()
    door.await_events(2)
    expect(at("#last")).to_contain_text(re.compile(r"12\s+with 11"))
    expect(at("#verdict")).to_have_text("IDs 11, 12")
    expect(at("#tags li")).to_have_text([re.compile(r"0\.[23]\d m away, at \d\.\d\d m/s")] * 2)
    expect(at("#echo-map .tag")).to_have_text(["ID 11", "ID 12"])
    expect(at("#echo-map svg")).to_contain_text(re.compile(r"delay \(ns\).*time \(s\).*\(dB\)"))
    expect(at("#plot path.fitted")).to_have_count(1)
    expect(at("#state")).to_have_class("state good")
    assert fits_its_box(phone, "html")

    # The code is bright just above each track, and the delay line leaves it dark below.
    [picture] = boxes_of(phone, "#echo-map canvas")
    red_at = """([x, y]) => {
        const canvas = document.querySelector("canvas");
        const place = [Math.floor(x * canvas.width), Math.floor(y * canvas.height)];
        const { data } = canvas.getContext("2d").getImageData(...place, 1, 8);
        return data.filter((_, k) => k % 4 === 0).reduce((a, b) => a + b) / 8;
    }"""
    for track in boxes_of(phone, "#echo-map path"):
        x = (track["x"] + track["width"] / 2 - picture["x"]) / picture["width"]
        y = (track["bottom"] - picture["y"]) / picture["height"]
        assert phone.evaluate(red_at, [x, y - 0.08]) > phone.evaluate(red_at, [x, y + 0.06]) + 40

    door.scene.send_load([], speed_m_s=1.2)
    expect(at("#verdict")).to_have_text("No tag in view")
    expect(at("#tags li")).to_have_count(0)
    expect(at("#no-reads li").first).to_contain_text("No tag in view")
    with phone.expect_download() as saving:
        at("#no-reads a").first.click()
    saving.value.save_as(saved := tmp_path / "saved.csv")
    with phone.expect_download() as saving:
        at("#elsewhere a").click()
    assert saving.value.path().read_bytes() == (door.state_dir / "calibration.json").read_bytes()
    arguments = shlex.split(at("#decode-command").inner_text())[1:-1]
    assert echodock_json(*arguments, saved, status=1)[0]["reason"] == "no_tag"


def test_a_taken_port_and_stalled_clients_cost_no_read(make_door, phone):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        door = make_door({"hurry": False}, web={"listen": f"127.0.0.1:{port}"})
        door.start()
        door.await_status(web=lambda text: "in use" in text)
        assert door.pass_tag(1)["id"] == "1"
    door.await_status(web="ok")
    with ExitStack() as stalled:
        for says in [b"", b"GET /li", b"GET /live HTTP/1.1\r\n\r\n"] * MAX_CONNECTIONS:
            stalled.enter_context(connect(port, says))
        assert door.pass_tag(2)["id"] == "2"
        assert json.loads(fetch(port, "/status").body)["counts"]["reads"] == 2

    # The same door's page, given each family's fit and the longest ID in place of its own.
    live = json.loads(fetch(port, "/live").body)
    live["last_read"]["id"] = str(2**48 - 1)
    phone.route("**/live", lambda route: route.fulfill(json=live))
    phone.goto(f"http://127.0.0.1:{port}/")
    for name in ("line", "groove", "notch"):  # those that decode with no calibration
        stock = make_stock(make_family(name, {"grooves": 5} if name == "groove" else {}), seed=1)
        capture = stock.synthesise(stock.tag(stock.family.random_id(stock.rng)), 40)
        verdict = stock.family.decode(capture)
        live["capture"].update(time=name, id=name, plot=plot_of(sighting_of(capture, verdict)))
        expect(phone.locator("#verdict")).to_have_text(f"ID {name}")
        expect(phone.locator("#plot")).to_contain_text(verdict.trace.x_label)
        for kind in ("measured", "fitted"):
            boxes = boxes_of(phone, f"#plot path.{kind}")
            assert len(boxes) == len(verdict.trace.measured)
            assert all(200 < box["width"] < 360 for box in boxes)
            assert 60 < max(box["height"] for box in boxes) < 230
    assert fits_its_box(phone, "#last-id")


def test_a_door_open_to_the_network_needs_a_token_to_start(make_door):
    door = make_door(web={"listen": "192.0.2.1:8380"})  # no machine has this address
    assert "needs a token" in refusal("run", "--config", door.config_path)
