"""Events and statuses as lines for people."""

from collections.abc import Mapping
from typing import Any

from edge.cli.output import harmless


def event_line(event: Mapping[str, Any]) -> str:
    match event["type"]:
        case "read":
            name = "(unknown tag)" if event.get("known") is False else event.get("name")
            words = [f"ID {event.get('id')}", name, f"quality {event.get('quality')}"]
        case "overflow":
            words = [f"{event.get('count')} events dropped from {event.get('first_time')} on"]
        case kind:
            words = [kind, event.get("reason")]
    about = "  ".join(str(word) for word in [*words, event.get("direction")] if word)
    return harmless(f"{event.get('time')}  {event['reader']}  #{event['seq']}  {about}")


def status_line(status: Mapping[str, Any]) -> str:
    parts = ("instrument", "beams", "outbox") if status["state"] == "online" else ()
    health = "".join(f"; {part}: {status[part]}" for part in parts if part in status)
    return harmless(f"{status['reader']} is {status['state']}{health}")
