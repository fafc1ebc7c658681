"""The real daemon under the terms of its unit, with this process as systemd's end of the socket."""

import os
import re
import shlex
import signal
import socket
import subprocess
import time
import uuid
from contextlib import suppress
from urllib.request import ProxyHandler, build_opener

import pytest

from benchmarks.rig.door import ECHODOCK
from tests.deploy.units import unit_values
from tests.support import free_port, program, run_echodock

FEED = "WATCHDOG=1"
WATCHDOG_S = 1.5


class Manager:
    def __init__(self, channel):
        self.channel = channel

    def watch(self, door, abstract=False):
        name = f"@echodock-{uuid.uuid4()}" if abstract else str(door.config_path.with_name("n"))
        self.channel.bind(name.replace("@", "\0", 1) if abstract else name)
        door.environment |= {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": str(int(WATCHDOG_S * 1e6))}

    def hear(self, within_s=60):
        self.channel.settimeout(within_s)
        with suppress(TimeoutError):
            return self.channel.recv(100).decode()
        return None

    def await_feeding(self):
        while self.hear(0.001):
            pass
        assert [self.hear() for _ in range(3)] == [FEED] * 3

    def await_starving(self):
        deadline_s = time.monotonic() + 30
        while self.hear(WATCHDOG_S):
            assert time.monotonic() < deadline_s, "the watchdog is still being fed"


@pytest.fixture
def manager():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        yield Manager(channel)


def test_ready_and_fed_with_no_instrument_and_no_broker(make_door, broker, manager):
    door = make_door()
    door.simulator.unplug()
    broker.stop()
    manager.watch(door, abstract=True)
    door.start()
    assert manager.hear() == "READY=1"
    door.wait(lambda: "cannot reach" in door.log and "no such port" in door.log, "both complaints")
    manager.await_feeding()

    door.faults.arm("mute")
    door.simulator.plug()
    door.wait(lambda: manager.hear() and "no answer" in door.log, "a mute instrument")
    manager.await_feeding()
    door.process.terminate()
    assert next(word for word in iter(manager.hear, None) if word != FEED) == "STOPPING=1"
    assert door.process.wait() == 0


def test_feeding_stops_while_the_read_loop_hangs(make_door, manager):
    door = make_door({"hurry": False}, lights={"read_pin": 22})
    manager.watch(door)
    door.start_reading()
    manager.await_feeding()
    pin = door.pins.folder / "22.rises"
    os.mkfifo(pin)  # lighting the lamp now blocks, until this has a reader
    door.pass_tag(7)
    manager.await_starving()
    reader = os.open(pin, os.O_RDONLY | os.O_NONBLOCK)
    manager.await_feeding()
    os.close(reader)


def test_feeding_stops_while_acquisition_hangs(make_door, manager):
    door = make_door(instrument={"calibration": "stored"})
    manager.watch(door)
    door.start()
    assert manager.hear() == "READY=1"
    manager.await_feeding()
    calibration = door.state_dir / "calibration.json"
    os.mkfifo(calibration)  # looking for a calibration now blocks, until this has a writer
    manager.await_starving()
    door.wait(lambda: re.search(r"(?s)Thread Acquisition:.*calibration", door.log), "the stacks")
    with calibration.open("w"):
        calibration.unlink()
    manager.await_feeding()


def test_after_a_kill_the_units_last_command_puts_the_lights_out(make_door):
    door = make_door(lights={"fault_pin": 24})
    door.simulator.unplug()
    door.start()
    door.wait(lambda: door.pins.level(24), "the fault light")
    door.kill()
    assert door.pins.level(24)
    _, *arguments, _ = shlex.split(unit_values("ExecStopPost")[0])
    assert run_echodock(*arguments, door.config_path, env=door.environment).returncode == 0
    assert not door.pins.level(24)


def system_calls(names):
    """The calls among these names, with systemd's groups spelt out."""
    calls = {name for name in names if not name.startswith("@")}
    if groups := set(names) - calls:
        listing = subprocess.check_output([program("systemd-analyze"), "syscall-filter", *groups])
        calls |= system_calls(re.findall(r"(?m)^ +([@\w-]+)$", listing.decode()))
    return calls


def test_the_daemon_does_nothing_that_the_unit_forbids(make_door, manager, tmp_path):
    allowed = set()
    for line in unit_values("SystemCallFilter"):
        calls = system_calls(line.removeprefix("~").split())
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    page = f"127.0.0.1:{free_port()}"
    door = make_door(
        instrument={"driver": "gigawave", "pulser_pin": 18},  # a pulser has a guardian process
        tag={"family": "groove", "width_mm": 12},
        discovery={"enabled": True},
        web={"listen": page},
    )
    manager.watch(door)
    trace = tmp_path / "trace"
    command = [*ECHODOCK, "run", "--config", door.config_path]
    tracing = [program("strace"), "--follow-forks", "--daemonize", "--output", trace]
    door.process = subprocess.Popen([*tracing, *command], env=door.environment)
    door.await_status(instrument="ok", discovery="ok")
    door.pass_tag(door.family.random_id(door.scene.stock.rng))
    build_opener(ProxyHandler({})).open(f"http://{page}/metrics").close()
    door.process.send_signal(signal.SIGTERM)
    assert door.process.wait() == 0

    text = trace.read_text()
    used = set(re.findall(r"(?m)^\d+ +(\w+)\(", text))
    assert "setsid" in used  # the guardian
    assert used & {"adjtimex", "clock_adjtime"}
    assert used - allowed == ({"fchown"} & used if os.geteuid() == 0 else set())  # SQLite, as root
    families = set(re.findall(r"socket(?:pair)?\((AF_\w+)", text))
    assert (
        {"AF_UNIX", "AF_NETLINK"}
        <= families
        <= set(unit_values("RestrictAddressFamilies")[0].split())
    )
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", text)
