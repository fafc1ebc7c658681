"""`make vm-test`: one door under a real systemd, from its installation to its removal.

The steps share one guest, and each builds on the one before. The file's name keeps it out of CI.
"""

import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from dsp.family import make_family
from firmware_sim.simulator import Simulator
from tests.support import PROJECT, ROOT
from tests.vm.door import AS_A_PI, CONFIG, PINS, UNHURRIED, GuestDoor
from tests.vm.guest import Guest, wait_until
from tests.vm.payload import RELEASED, make_payload

GADGET = "/sys/kernel/config/usb_gadget/vna/UDC"
PARTS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "echodock-vm"


@pytest.fixture(scope="module")
def door(tmp_path_factory):
    """With the released version installed, on a disk that is kept for the next run."""
    subprocess.run([ROOT / "tests/vm/build_guest.sh", PARTS], check=True)
    folder = tmp_path_factory.mktemp("vm")
    print(f"\nThe guest's journal goes to {folder}/console.log")
    family = make_family("line", {"sections": 8})
    link, released = folder / "vna", PARTS / f"{RELEASED}.qcow2"
    payload = make_payload(PARTS, folder)
    with Simulator("litevna", family, link, {"ideal": True}, 1) as simulator:

        @contextmanager
        def booted(base):
            door = GuestDoor(Guest(PARTS, base, folder, payload, link), simulator)
            try:
                door.boot()
                yield door
            finally:
                door.guest.cut_power()

        if not released.exists():
            with booted(PARTS / "root.ext4") as door:
                door.install("old", "--name door-7 --gpio lgpio")
                door.run("systemctl stop echodock; sync")
            shutil.move(door.guest.disk, released)
        with booted(released) as door:
            yield door
    for path in (door.guest.disk, payload):
        path.unlink()


def test_the_released_version_gathers_a_backlog(door):
    door.set_up()
    door.pass_tags()
    door.assert_every_read_arrived()
    door.run("systemctl stop mosquitto")
    door.pass_tags(2)
    door.await_backlog(2)


def test_an_upgrade_keeps_the_backlog(door):
    door.await_status(version="0.1.0")
    door.install("new", "--source /mnt/built/*.whl")
    door.await_status(version=PROJECT["version"])
    door.run("diff -r /mnt/new/deploy /opt/echodock/current/deploy")
    door.await_backlog(2)
    door.run("systemctl start mosquitto")
    door.assert_every_read_arrived()


def test_the_hardened_unit_reads_through_ttyacm(door):
    assert door.run("readlink -e /dev/echodock-litevna") == "/dev/ttyACM0"
    process = door.run(f"cat /proc/{door.unit('MainPID')}/status")
    for line in (r"Uid:\s+[1-9]", r"CapBnd:\s+0+\n", r"NoNewPrivs:\s+1", r"Seccomp:\s+2"):
        assert re.search(line, process)
    door.pass_tags()
    door.assert_every_read_arrived()
    assert "Read-only" in door.run(f"nsenter -m -t {door.unit('MainPID')} touch /opt/x", status=1)


def test_a_replug_is_survived(door):
    pid = door.unit("MainPID")
    door.run(f"echo >{GADGET}")
    wait_until(lambda: "no such port" in str(door.status()), "the port to be missed")
    door.run(f"echo dummy_udc.0 >{GADGET}")
    door.pass_tags()
    door.assert_every_read_arrived()
    assert door.unit("MainPID") == pid


def test_the_watchdog_restarts_a_hung_door_and_the_journal_says_where(door):
    calibration = "/var/lib/echodock/calibration.json"
    door.run(f"mkfifo -m 644 {calibration}")  # opening it blocks
    door.add_to_unit()
    door.edit('s/^calibration = .*/calibration = "stored"/')
    wait_until(lambda: door.unit("NRestarts") != "0", "a restart")
    journal = door.journal()
    assert "Failed with result 'watchdog'" in journal
    assert re.search(r"(?s)Thread Acquisition:.*calibration", journal)
    assert "SEGV" not in journal
    door.run(f"rm {calibration}")
    door.set_up()


def test_a_power_cut_loses_no_read(door):
    door.run("systemctl stop mosquitto; sync")
    door.pass_tags(2)
    door.await_backlog(2)
    door.guest.cut_power()
    door.boot()
    door.pass_tags()
    door.assert_every_read_arrived()


def test_a_failed_upgrade_is_rolled_back(door):
    release = door.run("readlink -e /opt/echodock/current")
    complaint = door.install("new", "--source /mnt/echodock-9-*.whl --gpio none", status=1)
    assert "The installed version stays in use" in complaint
    assert "result 'protocol'" in door.journal()  # it was switched in, and never became ready
    assert door.run("ls -d /opt/echodock/releases/*") == release
    door.await_status(version=PROJECT["version"])
    door.pass_tags()
    door.assert_every_read_arrived()


def test_a_port_that_the_unit_blocks_is_named_with_its_cure(door):
    door.run("chgrp dialout /dev/ttyS1; chmod 660 /dev/ttyS1")
    door.edit("s,/dev/echodock-litevna,/dev/ttyS1,")
    wait_until(lambda: "DeviceAllow=" in door.status().get("instrument", ""), "the cure")
    door.run(f"sed -i s,/dev/ttyS1,/dev/echodock-litevna, {CONFIG}")


def test_real_lgpio_gives_a_direction_and_drives_a_lamp(door):
    door.add_to_unit(*UNHURRIED, f"Environment={AS_A_PI}")
    door.edit(
        '/^mode = "continuous"/d',
        "/^\\[trigger/a stuck_s = 600",
        r"s/^# \(mode\|.*er_pin\|blocked_level\|fault_pin\) /\1 /",
    )

    def block(outer, inner):
        levels = {17: outer, 27: inner}
        pulls = [
            f"echo pull-{'up' if on else 'down'} >{PINS}/sim_gpio{pin}/pull"
            for pin, on in levels.items()
        ]
        door.run("; ".join([*pulls, "sleep 1"]))

    block(False, False)  # gpio-sim has followed the pull that the door asked for
    with door.instrument_answering():
        door.await_status(instrument="ok", beams="ok")
        captured = door.await_count("captures", 2)
        door.place_new_tag()
        block(True, False)
        block(True, True)
        captured()
        block(False, True)
        block(False, False)
    door.assert_every_read_arrived()
    assert door.events()[-1]["direction"] == "in"

    def wake_ups():
        counts = door.run(f"grep -h ^voluntary /proc/{door.unit('MainPID')}/task/*/status")
        return sum(map(int, re.findall(r"\d+", counts)))

    before, started_s = wake_ups(), time.monotonic()
    time.sleep(10)
    per_s = (wake_ups() - before) / (time.monotonic() - started_s)
    print(f"The idle door wakes {per_s:.0f} times a second")
    assert per_s < 600  # lgpio alone wakes up to 2,000 times once it watches an edge

    def lamp():
        return door.run(f"cat {PINS}/sim_gpio24/value")

    wait_until(lambda: lamp() == "1", "the fault lamp, for the mute instrument")
    door.run("systemctl stop echodock")
    assert lamp() == "0"


def test_lgpio_without_its_chip_is_one_line(door):
    command = f"{AS_A_PI} RPI_LGPIO_CHIP=7 echodock pins-off --config {CONFIG}"
    [line] = door.run(command, status=2).splitlines()
    assert "/dev/gpiochip*" in line


def test_a_recording_through_usb_replays(door):
    with door.instrument_answering():
        door.run(f"echodock doctor --config {CONFIG} --only permissions --record /tmp/unit.jsonl")
    door.run("echodock doctor --replay /tmp/unit.jsonl")


def test_uninstalling_keeps_the_state_and_purging_leaves_nothing(door):
    door.run("/opt/echodock/current/deploy/install.sh add-door north; rm /etc/echodock/north.toml")
    door.run("systemctl start echodock; /opt/echodock/current/deploy/install.sh uninstall")
    assert (door.unit("LoadState"), door.unit("MainPID")) == ("not-found", "0")
    door.run(f"ls {CONFIG} /var/lib/echodock/outbox.sqlite3")
    door.install("new", "uninstall --purge")
    assert door.run("find /etc /opt /usr /var/lib -xdev -name '*echodock*'") == ""
    door.run("id echodock", status=1)


def test_a_first_installation_of_this_version_reads(door):
    door.install("new", "--name door-8")
    assert (door.unit("ActiveState"), door.unit("UnitFileState")) == ("active", "enabled")
    door.set_up()
    door.pass_tags()
    wait_until(lambda: door.events()[-1]["reader"] == "door-8", "its event")
    assert door.events()[-1]["id"] == str(door.shown[-1])
