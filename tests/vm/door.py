"""The door in the guest, as its installer and its subscriber see it."""

import json
from contextlib import contextmanager, suppress
from itertools import groupby

from tests.vm.guest import wait_until

CONFIG = "/etc/echodock/echodock.toml"
PINS = "/sys/devices/platform/gpio-sim.0/gpiochip0"
# rpi-lgpio takes this for the Pi's revision code.
AS_A_PI = "RPI_LGPIO_REVISION=c03114"
# Compiling every module of scipy would take an emulated processor most of the run.
OFFLINE = "PIP_NO_INDEX=1 PIP_FIND_LINKS=/mnt/wheels PIP_COMPILE=0"
# Emulated, one decoding can outlast the watchdog. Its own test runs without these.
UNHURRIED = ("WatchdogSec=600", "TimeoutStopSec=600")


class GuestDoor:
    def __init__(self, guest, simulator):
        self.guest, self.scene, self._faults = guest, simulator.scene, simulator.faults
        self._faults.arm("mute")
        self.run = guest.run
        self.shown = []  # every tag that has passed, in order

    def boot(self):
        self.guest.boot()
        self.run("systemctl is-system-running --wait", status=None)
        self.run("mount -o ro /dev/vdb /mnt; /mnt/equip.sh")

    def install(self, release, options="", status=0):
        return self.run(f"{OFFLINE} /mnt/{release}/deploy/install.sh {options}", status)

    @contextmanager
    def instrument_answering(self):
        """At other times it is mute, or decoding would take half of the one processor."""
        self._faults.mend()
        yield
        self._faults.arm("mute")
        self.scene.place_prop("empty")

    def add_to_unit(self, *lines):
        """In place of whatever was added before."""
        self.run(f"""
            mkdir -p /etc/systemd/system/echodock.service.d && cd "$_"
            printf '%s\\n' '[Service]' {" ".join(lines)} >guest.conf
            systemctl daemon-reload
        """)

    def set_up(self):
        """For the shortest tags, which an emulated processor decodes soonest."""
        self.add_to_unit(*UNHURRIED)
        self.edit('s/^calibration = .*/calibration = "none"/', "s/^sections = .*/sections = 8/")

    def edit(self, *expressions):
        edits = " ".join(f"-e '{expression}'" for expression in expressions)
        self.run(f"sed -i {edits} {CONFIG}; systemctl restart echodock")

    def unit(self, name):
        return self.run(f"systemctl show --value --property={name} echodock")

    def journal(self):
        return self.run("journalctl --boot --unit=echodock --output=cat")

    def status(self):
        with suppress(ValueError):
            return json.loads(self.run("curl -s 127.0.0.1:8380/status", status=None))
        return {}

    def await_status(self, **wanted):
        wait_until(lambda: wanted.items() <= self.status().items(), f"a status with {wanted}")

    def await_backlog(self, events):
        wait_until(lambda: self.status().get("backlog", 0) >= events, "a backlog")

    def await_count(self, name, more=1):
        def count():
            return self.status().get("counts", {}).get(name, -1)

        self.await_status(state="online")
        wanted = count() + more
        return lambda: wait_until(lambda: count() >= wanted, f"{wanted} {name}")

    def pass_tags(self, count=1):
        """Each is a new ID, and stays until the door has read it."""
        for _ in range(count):
            read = self.await_count("reads")
            self.place_new_tag()
            with self.instrument_answering():
                read()

    def place_new_tag(self):
        self.shown.append(100 + len(self.shown))
        self.scene.place_tag(self.shown[-1])

    def events(self):
        """In the order of arrival, less resends."""
        lines = self.run("grep '^{' /var/log/events", status=None).splitlines()
        return list({event["event_id"]: event for event in map(json.loads, lines)}.values())

    def assert_every_read_arrived(self):
        wait_until(lambda: str(self.shown[-1]) in [e.get("id") for e in self.events()], "events")
        events = self.events()
        ids = [int(event["id"]) for event in events if event["type"] == "read"]
        # A tag that stays through an outage of the instrument is published again.
        assert [tag_id for tag_id, _ in groupby(ids)] == self.shown
        assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
