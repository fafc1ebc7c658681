"""Events and statuses as lines for people."""

from collections.abc import Mapping
from typing import Any, get_args

from edge.cli.output import harmless
from edge.status import OK, Part


def event_line(event: Mapping[str, Any]) -> str:
    match event["type"]:
        case "read":
            name = "(unknown tag)" if event.get("known") is False else event.get("name")
            words = [f"ID {event.get('id')}", name, f"quality {event.get('quality')}"]
            if event.get("expected") is False:
                words.append(f"NOT IN {event.get('shipment')}")
        case "overflow":
            words = [f"{event.get('count')} events dropped from {event.get('first_time')} on"]
        case kind:
            ids = event.get("ids")
            words = [kind, event.get("reason"), *(ids if isinstance(ids, list) else ())]
    about = "  ".join(str(word) for word in [*words, event.get("direction")] if word)
    return harmless(f"{event.get('time')}  {event['reader']}  #{event['seq']}  {about}")


def status_line(status: Mapping[str, Any]) -> str:
    """Faults alone, so that they stand out among many doors."""
    words = [f"{status['reader']} is {status['state']}"]
    if status["state"] == "online":
        words += ["paused"] if status.get("paused") else []
        words += [
            f"{part}: {status[part]}" for part in get_args(Part) if status.get(part, OK) != OK
        ]
    return harmless("; ".join(words))
