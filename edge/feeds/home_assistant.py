"""Home Assistant's MQTT discovery: the door as a tag scanner, with a few sensors."""

import hashlib
import json
import re

from edge.config.loading import Config
from edge.mqtt.session import Received
from edge.status import VERSION

_SENSORS = {  # key: name, topic, template
    "last_id": ("Last ID", "events/read", "{{ value_json.id }}"),
    "instrument": ("Instrument", "status", "{{ value_json.instrument[:255] }}"),
    "backlog": ("Backlog", "status", "{{ value_json.backlog | default(None) }}"),
}


class HomeAssistant:
    def __init__(self, config: Config) -> None:
        prefix, topic = config.home_assistant.prefix, config.topic
        self.birth_topic = f"{prefix}/status"
        # Its IDs allow few characters; the hash keeps "door 1" and "door_1" apart.
        plain_name = re.sub(r"[^A-Za-z0-9_-]", "_", config.reader.name)
        node = f"echodock_{plain_name}_{hashlib.sha256(topic.encode()).hexdigest()[:6]}"
        device = {
            "identifiers": [node],
            "name": config.reader.name,
            "model": f"echodock ({config.tag.name} tags)",
            "sw_version": VERSION,
        }
        scanner = {"topic": f"{topic}/events/read", "value_template": "{{ value_json.id }}"}
        configs: dict[str, dict[str, str]] = {f"tag/{node}/scanner": scanner}
        for key, (name, source, template) in _SENSORS.items():
            configs[f"sensor/{node}/{key}"] = {
                "name": name,
                "unique_id": f"{node}_{key}",
                "state_topic": f"{topic}/{source}",
                "value_template": template,
                "availability_topic": f"{topic}/status",
                "availability_template": "{{ value_json.state }}",
            }
        self.retained = {
            f"{prefix}/{place}/config": json.dumps({**fields, "device": device})
            for place, fields in configs.items()
        }

    def respond(self, birth: Received) -> list[tuple[str, str, bool]]:
        if birth.payload != b"online":
            return []
        return [(topic, payload, True) for topic, payload in self.retained.items()]
