"""Loads passing both photo-eyes, paced by the door's own /status, so that no broker is needed."""

import json
import re
import time

from tests.edge.web.clients import fetch

TWO_EYES = {"mode": "beam", "outer_pin": 17, "inner_pin": 27}
_PINS = {"in": (17, 27), "out": (27, 17)}


def pass_through(door, target, direction, token=""):
    """Returns once the event is in the outbox."""
    port = int(re.findall(r"status page: http://127.0.0.1:(\d+)", door.log)[-1])

    def counted(*names):
        time.sleep(0.1)  # an answer costs the door more than it costs us
        status = json.loads(fetch(port, "/status", Authorization=f"Bearer {token}").body)
        return sum(status["counts"][name] for name in names)

    def await_captures(more):
        wanted = counted("captures") + more
        door.wait(lambda: counted("captures") >= wanted, "captures")

    first, second = _PINS[direction]
    events = counted("reads", "no_reads")
    door.scene.place(target)
    door.pins.drive(first, False)
    await_captures(1)
    door.pins.drive(second, False)
    door.pins.drive(first, True)
    await_captures(2)
    door.pins.drive(second, True)
    door.wait(lambda: counted("reads", "no_reads") > events, "the event")
