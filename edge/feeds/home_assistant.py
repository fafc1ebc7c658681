"""Home Assistant's MQTT discovery: the door as a tag scanner, with a few sensors.

Written from its pages "MQTT", "MQTT tag scanner" and "MQTT Sensor"; not run against the program.
"""

import hashlib
import json
import re

from edge.config.loading import Config
from edge.mqtt.session import Received
from edge.status import VERSION

_SCANS = "scans"  # not events/read, since a replay there would look like a new scan
_TAG_ID = "{{ value_json.id }}"
# Templates must also suit the will, which has no counts. "None" makes a sensor unknown.
_ENTITIES: dict[tuple[str, str, str], dict[str, object]] = {  # by component, key and our topic
    ("sensor", "last_id", _SCANS): {
        "name": "Last ID",
        "value_template": _TAG_ID,
        "force_update": True,  # the same tag may pass twice
        "icon": "mdi:tag",
    },
    ("sensor", "instrument", "status"): {
        "name": "Instrument",
        "value_template": "{{ value_json.instrument[:255] }}",  # the longest state allowed
        "entity_category": "diagnostic",
    },
    ("sensor", "backlog", "status"): {
        "name": "Backlog",
        "value_template": "{{ value_json.backlog | default(None) }}",
        "state_class": "measurement",
        "entity_category": "diagnostic",
    },
    ("binary_sensor", "problem", "status"): {
        "name": "Problem",
        "value_template": "{{ 'OFF' if value_json.healthy | default(false) else 'ON' }}",
        "device_class": "problem",
    },
}


class HomeAssistant:
    def __init__(self, config: Config) -> None:
        prefix, topic = config.home_assistant.prefix, config.topic
        self.birth_topic = f"{prefix}/status"
        self.scans_topic = f"{topic}/{_SCANS}"
        # Its IDs allow few characters; the hash keeps "door 1" and "door_1" apart. The node is
        # the name alone, so that a broker's rule can confine each door to its own.
        node = re.sub(r"[^A-Za-z0-9_-]", "_", config.reader.name)
        unique = f"echodock_{hashlib.sha256(topic.encode()).hexdigest()[:12]}"
        shared = {
            "device": {
                "identifiers": [unique],
                "name": config.reader.name,
                "model": f"echodock ({config.tag.name} tags)",
                "sw_version": VERSION,
            },
            "origin": {"name": "echodock", "sw_version": VERSION},
            "qos": 1,
        }
        configs: dict[str, dict[str, object]] = {
            f"tag/{node}/{unique}": {"topic": self.scans_topic, "value_template": _TAG_ID}
        }
        for (component, key, source), fields in _ENTITIES.items():
            configs[f"{component}/{node}/{unique}_{key}"] = {
                **fields,
                "unique_id": f"{unique}_{key}",
                "state_topic": f"{topic}/{source}",
                "availability_topic": f"{topic}/status",
                "availability_template": "{{ value_json.state }}",
            }
        self.retained = {
            f"{prefix}/{place}/config": json.dumps({**fields, **shared})
            for place, fields in configs.items()
        }

    def respond(self, birth: Received) -> list[tuple[str, str, bool]]:
        if birth.payload != b"online":
            return []
        return [(topic, payload, True) for topic, payload in self.retained.items()]
