"""The day of docs/start.md at a simulated door of each kind, with a fault planted at each step."""

import json
import signal
import subprocess
import time

import pytest
from playwright.sync_api import expect

from drivers.files.captures import read_capture, write_capture
from dsp.uwb.family import SEARCHING_RADAR_PLAN
from dsp.uwb.live.hearing import Deafness
from firmware_sim.tags.uwb import CALIBRATION_RUN
from tests.drivers.litevna.test_driver import ask
from tests.dsp.line.board.test_coupon import swept
from tests.edge.in_process import echodock, records, refused
from tests.edge.web.clients import fetch
from tests.end_to_end.instruments.test_uwb import EYES, outcomes
from tests.end_to_end.test_aim_and_record import await_line, is_silent, running
from tests.end_to_end.test_doctor import assert_finds, doctor
from tests.end_to_end.test_status_page import TOKEN, browser, fits_its_box, phone  # noqa: F401
from tests.support import free_port, run_echodock, wait_for

FORKLIFT = {"carrier": "forklift", "range_m": 1.0}


@pytest.mark.timeout(480)
def test_at_a_radar_the_tools_name_each_fault_and_the_day_ends_in_reads(make_door, phone, tmp_path):  # noqa: F811
    (tmp_path / "token").write_text(TOKEN)
    port = free_port()
    door = make_door(
        {"hurry": False},
        instrument={"driver": "pulson"},
        tag={"family": "uwb", "format": 2},
        trigger=EYES,
        web={"listen": f"127.0.0.1:{port}"},
    )
    order_tags_for_the_wrong_laminate()
    check_a_coupon_that_lacks_a_resistor(door.family.settings.line, tmp_path / "coupon.s1p")
    install_with_the_instrument_unplugged(door, "PulsON P440")
    aim_with_a_dead_receiver_and_then_the_wrong_tag(door, phone)
    record_into_a_missing_folder(door, recording := tmp_path / "passage.csv", range_m=0.5)
    assert read_capture(recording).counts.shape[1] == SEARCHING_RADAR_PLAN.samples
    calibrate_with_a_mistyped_id(door, recording, carrier="rod", range_m=0.5, speed_m_s=1)
    assert json.loads((door.state_dir / "calibration.json").read_text())["plan"]["samples"] == 480
    start_a_door_that_has_gone_deaf(door)
    read_forklifts_of_which_one_has_no_tag(door, port)
    subscribe_at_the_wrong_port(door)
    assert door.stop() == 0
    assert len(door.listener.events) == 4


@pytest.mark.timeout(480)
def test_at_a_litevna_the_tools_name_each_fault_and_the_day_ends_in_reads(make_door, tmp_path):
    """Ordering, the coupon and subscribing are the same as at a radar, and are left out."""
    door = make_door({"hurry": False, "model": "litevna-67"}, tag={"family": "uwb", "format": 2})
    install_with_the_instrument_unplugged(door, "LiteVNA")
    aim_with_an_antenna_off_and_then_the_wrong_id(door)
    record_into_a_missing_folder(door, recording := tmp_path / "passage.csv", range_m=0.3)
    calibrate_with_a_mistyped_id(door, recording, **CALIBRATION_RUN | {"speed_m_s": 0.6})
    door.sections["trigger"] = EYES
    start_a_door_that_has_gone_deaf(door)
    door.scene.send_load([], direction="in", load="metal", speed_m_s=1)
    door.scene.send_load([42], direction="out", load="cartons", speed_m_s=1)
    assert outcomes(door.await_events(2)) == [("no_tag", "in"), ("42", "out")]


def order_tags_for_the_wrong_laminate():
    [tag] = records("tag", "uwb", 1, "--format", 2, "--eps-r", 3.38)
    assert any("the process value of RO4003C" in warning for warning in tag["warnings"])
    assert echodock("tag", "uwb", 1, "--format", 2).errors == []


def check_a_coupon_that_lacks_a_resistor(line, path):
    write_capture(path, swept(line, load_ohm=100))
    faulty = echodock("coupon", "uwb", path, "--format", 2, "--json")
    assert (faulty.status, [one["cause"] for one in faulty.records[0]["faults"]]) == (1, ["load"])
    write_capture(path, swept(line))
    assert records("coupon", "uwb", path, "--format", 2)[0]["status"] == "good"


def install_with_the_instrument_unplugged(door, model):
    door.simulator.unplug()
    assert_finds(doctor(door, "port"), "failed", "No such file")
    door.simulator.plug()
    findings = doctor(door, "instrument", "calibration")
    assert_finds(findings, "ok", model)
    assert_finds(findings, "failed", "not calibrated", "calibrate --config")


def aim_with_a_dead_receiver_and_then_the_wrong_tag(door, phone):  # noqa: F811
    port, advice = free_port(), phone.locator("#advice")
    door.sections["web"]["token_file"] = "../token"
    door.write_config()
    door.faults.arm("dead-receiver")
    with running(door, "aim", "--id", 77, "--listen", f"127.0.0.1:{port}") as aim:
        assert "good: -40 to 3 dB" in await_line(aim.stdout, "Leak")
        assert fetch(port, "/live").status == 401
        phone.goto(f"http://127.0.0.1:{port}/")
        phone.fill("input", TOKEN)
        phone.keyboard.press("Enter")
        expect(advice).to_contain_text("the receive path is dead")
        door.faults.mend()
        phone.click("#empty-door")
        expect(advice).to_contain_text("Nothing new is in view")

        door.scene.set_down(range_m=0.7, along_m=0, tag=78)
        expect(phone.locator("#advice .fault")).to_contain_text("it is another ID")
        expect(phone.locator("#figures .bad")).to_have_count(1)
        expect(phone.locator("#plot path")).to_have_count(2)
        assert fits_its_box(phone, "body")
        door.scene.place_prop("empty")
        door.scene.set_down(range_m=0.7, along_m=0, tag=77)
        expect(advice).to_contain_text("The echo matches this tag")
        door.scene.place_prop("empty")

        aim.kill()
        expect(phone.locator("#lost")).to_contain_text("does not answer")
        require_pins_off_to_silence(door)
    phone.goto("about:blank")
    del door.sections["web"]["token_file"]


def aim_with_an_antenna_off_and_then_the_wrong_id(door):
    door.state_dir.mkdir()
    ask(door.simulator, bytes.fromhex("204202 0d"), 1)  # its owner's power
    with running(door, "aim", "--id", 77, "--json") as aim:
        assert json.loads(aim.stdout.readline())["findings"] == ["nothing_new"]
        door.faults.arm("antenna-off")
        assert "each antenna is on its cable" in await_line(aim.stdout, "weak_leak")
        door.faults.mend()
        door.scene.set_down(range_m=0.3, along_m=0, tag=78)
        assert "it is another ID" in await_line(aim.stdout, '["other_code"]')
        door.scene.place_prop("empty")
        door.scene.set_down(range_m=0.3, along_m=0, tag=77)
        assert json.loads(await_line(aim.stdout, '["match"]'))["match_db"] > 12
    door.scene.place_prop("empty")
    require_pins_off_to_silence(door)  # `aim` was killed
    assert ask(door.simulator, bytes.fromhex("1042 1044"), 2) == b"\x02\x00"


def require_pins_off_to_silence(door):
    assert not is_silent(door)
    assert run_echodock("pins-off", "--config", door.config_path, check=True).stderr == ""
    assert is_silent(door)


def record_into_a_missing_folder(door, path, range_m):
    lost = path.parent / "typo" / path.name
    assert "there is no folder" in refused("record", "--config", door.config_path, "-o", lost)
    with running(door, "record", "-o", path) as record:
        await_line(record.stderr, "Now carry the tag past")
        trip = door.scene.send_load([77], load="none", range_m=range_m, speed_m_s=1)
        wait_for(lambda: time.monotonic() > trip.passing_s[0] + 0.8, "the tag to pass")
        record.send_signal(signal.SIGINT)
        assert record.wait() == 0
        assert is_silent(door)


def calibrate_with_a_mistyped_id(door, recording, **run):
    with running(door, "calibrate", stdin=subprocess.PIPE) as calibrate:
        print("one hundred", file=calibrate.stdin, flush=True)
        await_line(calibrate.stderr, "An ID is a whole number")
        for typed, carried in (100, 100), (201, 200), (200, 200), (300, 300):
            await_line(calibrate.stderr, "press Enter")
            print(typed, file=calibrate.stdin, flush=True)
            await_line(calibrate.stderr, "Carry the tag")
            door.scene.send_load([carried], **run).wait()
            if typed != carried:
                assert "check the ID" in await_line(calibrate.stderr, "no use")
                kept = await_line(calibrate.stderr, "is kept in").split()[-1]
        output, errors = calibrate.communicate()
    assert calibrate.returncode == 0, errors
    assert all(f"{figure}: " in output for figure in ("level", "margin", "reach"))
    assert list(map(str, (door.state_dir / "refused-passages").iterdir())) == [kept]
    calibration = door.state_dir / "calibration.json"
    assert_finds(doctor(door, "instrument", "calibration"), "ok", "fits this instrument")
    decoded = records("decode", "uwb", recording, kept, "--calibration", calibration)
    assert [one["id"] for one in decoded] == ["77", "200"]


def start_a_door_that_has_gone_deaf(door):
    del door.sections["tag"]["format"]  # it follows the calibration
    door.faults.arm("dead-receiver")
    door.start()
    door.await_status(instrument=Deafness.DEAD, healthy=False)
    by_its_word = doctor(door, "instrument")
    assert_finds(by_its_word, "failed", Deafness.DEAD, "amplifier's supply")
    assert door.stop() == 0
    assert doctor(door, "instrument") == by_its_word
    door.faults.mend()
    door.start_reading()


def read_forklifts_of_which_one_has_no_tag(door, port):
    door.scene.send_load([11], direction="in", load="cartons", speed_m_s=3, **FORKLIFT)
    door.scene.send_load([], direction="in", load="cartons", speed_m_s=3, **FORKLIFT)
    assert outcomes(door.await_events(2)) == [("11", "in"), ("no_tag", "in")]

    # The no-read's passage, saved from the page, is a log that `decode` judges alike.
    live = json.loads(fetch(port, "/live").body)
    saved = door.config_path.with_name("miss.csv")
    saved.write_bytes(fetch(port, f"/no-reads/{live['no_reads'][0]['number']}").body)
    calibration = door.state_dir / "calibration.json"
    again = echodock("decode", "uwb", saved, "--calibration", calibration, "--json")
    assert (again.status, again.records[0]["reason"]) == (1, "no_tag")


def subscribe_at_the_wrong_port(door):
    port = free_port()
    assert f"cannot reach 127.0.0.1:{port}" in refused("watch", "--port", port)
    with running(door, "watch", "--count", 2, "--json") as watch:
        await_line(watch.stderr, "door-7 is online")
        door.scene.send_load([1_048_575, 0], direction="out", load="metal", speed_m_s=2, **FORKLIFT)
        events = door.await_events(4)
        assert outcomes(events[2:]) == [("1048575", "out"), ("0", "out")]
        assert list(map(json.loads, watch.stdout)) == events[2:]
    assert events[2]["passage_id"] == events[3]["passage_id"] != events[0]["passage_id"]
