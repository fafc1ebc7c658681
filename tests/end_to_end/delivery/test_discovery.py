"""zeroconf between hosts that are network namespaces of the test's own, on one bridge."""

import json
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

from benchmarks.rig.door import ECHODOCK, SimulatedDoor
from tests.deploy.namespaces import unshare
from tests.support import program, wait_for

# Stays up, so it knows only what the doors tell it unasked. Prints its cache as it changes.
BROWSER = """
import json, time
from zeroconf import ServiceBrowser, ServiceInfo, Zeroconf
kind, zeroconf = "_echodock._tcp.local.", Zeroconf(["192.0.2.9"])
ServiceBrowser(zeroconf, kind, [lambda **_: None])
while True:
    infos = [ServiceInfo(kind, r.alias) for r in zeroconf.cache.get_all_by_details(kind, 12, 1)]
    known = [info for info in infos if info.load_from_cache(zeroconf)]
    print(json.dumps({info.name: info.parsed_addresses() for info in known}), flush=True)
    time.sleep(0.2)
"""
# Several of these can have one state directory, and so one name, as copies of a card would.
ADVERTISER = """
import pathlib, sys
from edge.config.loading import load_config
from edge.discovery import advertiser
from edge.status import Status
class Telling(Status):
    def set_health(self, part, health):
        print(health, flush=True)
advertiser.CHALLENGE_S = 2
advertiser.Advertiser(load_config(pathlib.Path(sys.argv[1])), 8380, Telling("", "")).run()
"""
# Leaves as a twin would, and ends once the name is heard again without anyone asking for it.
DEPARTING_TWIN = """
import sys, time
from zeroconf import ServiceInfo, Zeroconf
kind, name, zeroconf = "_echodock._tcp.local.", sys.argv[1], Zeroconf(["192.0.2.9"])
zeroconf.unregister_service(ServiceInfo(kind, name, port=1, server="twin.local."))
while not zeroconf.cache.current_entry_with_name_and_alias(kind, name):
    time.sleep(0.05)
"""


class Host:
    def __init__(self, stack, command):
        self.stack, self.enter = stack, []
        holder = self.start(*command, "sh", "-c", "echo; exec cat", stdin=subprocess.PIPE)
        holder.stdout.readline()
        self.pid = holder.pid
        self.enter = [program("nsenter"), f"-t{self.pid}", "-U", "-n", "--preserve-credentials"]
        self.ip("link set lo up")

    def start(self, *command, **options):
        process = subprocess.Popen(
            [*self.enter, *command], stdout=subprocess.PIPE, text=True, **options
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def ip(self, *lines):
        command = [*self.enter, program("ip"), "-batch", "-"]
        subprocess.run(command, input="\n".join([*lines, ""]), text=True, check=True)


class Network:
    def __init__(self, stack):
        ip = program("ip")
        trial = f"{ip} link add name x type veth peer name y && {ip} link add name z type bridge"
        self.switch = Host(stack, unshare("net", trial))
        self.switch.ip("link add name lan up type bridge mcast_snooping 0")
        self.office = self.add_host("office", "192.0.2.9")

    def add_host(self, name, address=None, joined=True):
        host = Host(self.switch.stack, [*self.switch.enter, "unshare", "--net"])
        self.switch.ip(f"link add name {name} up type veth peer name eth0 netns {host.pid}")
        host.ip("link set eth0 up", *([f"address add {address}/24 dev eth0"] if address else []))
        if joined:
            self.join(name)
        return host

    def join(self, name):
        self.switch.ip(f"link set {name} master lan")

    def browse(self):
        """Starts a browser, and gives what it knows: addresses by name, kept up to date."""
        browser = self.office.start(sys.executable, "-c", BROWSER)
        views = [json.loads(browser.stdout.readline())]
        threading.Thread(target=views.extend, args=[map(json.loads, browser.stdout)]).start()
        return lambda: views[-1]

    def discover(self):
        command = [*ECHODOCK, "discover", "--interface", "eth0", "--seconds", "2", "--json"]
        return [json.loads(line) for line in self.office.start(*command).stdout]


@pytest.fixture
def network():
    with ExitStack() as stack:
        yield Network(stack)


@pytest.fixture
def door(tmp_path):
    discovery = {"enabled": True, "interfaces": ["eth0"]}
    with SimulatedDoor(tmp_path, 1883, {"hurry": False}, discovery=discovery) as door:
        yield door


def await_addresses(view, *addresses):
    wanted = [[address] for address in addresses]
    wait_for(lambda: sorted(view().values()) == wanted, f"doors at {addresses}")
    return {known[0]: name for name, known in view().items()}


def test_the_record_follows_the_address_and_reading_never_waits(network, door):
    pi, view = network.add_host("pi"), network.browse()
    with door.log_path.open("w") as log:
        daemon = pi.start(*ECHODOCK, "run", "--config", door.config_path, stderr=log)

    def await_log(text, times=1):
        wait_for(lambda: door.log_path.read_text().count(text) >= times, text)

    await_log("discovery: no interface has a link and an address")
    door.scene.place_tag(41)
    await_log("read 41")

    pi.ip("address add 192.0.2.1/24 dev eth0")
    [name] = await_addresses(view, "192.0.2.1").values()
    pi.ip("address del 192.0.2.1/24 dev eth0", "address add 192.0.2.2/24 dev eth0")
    door.scene.place_tag(42)
    assert await_addresses(view, "192.0.2.2") == {"192.0.2.2": name}
    await_log("read 42")

    complaints = door.log_path.read_text().count("no interface")
    network.switch.ip("link set pi down")  # the cable is pulled, and the address stays
    await_log("no interface", complaints + 1)
    oks = door.log_path.read_text().count("discovery: ok")
    network.switch.ip("link set pi up")
    await_log("discovery: ok", oks + 1)

    daemon.terminate()
    assert daemon.wait() == 0
    await_addresses(view)
    assert "Traceback" not in door.log_path.read_text()


def advertise(host, door):
    advertiser = host.start(sys.executable, "-c", ADVERTISER, door.config_path)
    while (health := advertiser.stdout.readline()) != "ok\n":
        assert health


def test_a_newcomer_with_a_taken_name_takes_another(network, door):
    view = network.browse()
    advertise(network.add_host("first", "192.0.2.1"), door)
    first = await_addresses(view, "192.0.2.1")
    advertise(network.add_host("second", "192.0.2.2"), door)
    assert first.items() < await_addresses(view, "192.0.2.1", "192.0.2.2").items()


def test_twins_whose_networks_are_joined_part_their_names(network, door):
    view = network.browse()
    advertise(network.add_host("first", "192.0.2.1"), door)
    advertise(network.add_host("second", "192.0.2.2", joined=False), door)
    network.join("second")
    await_addresses(view, "192.0.2.1", "192.0.2.2")
    found = wait_for(lambda: len(doors := network.discover()) == 2 and doors, "both doors")
    assert sorted(one["addresses"] for one in found) == [["192.0.2.1"], ["192.0.2.2"]]


def test_a_door_speaks_up_when_a_twin_says_goodbye_in_its_name(network, door):
    advertise(network.add_host("first", "192.0.2.1"), door)
    [found] = wait_for(network.discover, "the door")
    twin = network.office.start(sys.executable, "-c", DEPARTING_TWIN, found["service"])
    assert twin.wait(60) == 0
