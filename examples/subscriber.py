"""Takes every door's events once each, and notices when some are missing.

Run it as `python subscriber.py HOST PORT`. It needs paho-mqtt 2, and nothing of echodock.
"""

import json
import sys
from collections import defaultdict, deque
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

# By door. In earnest, keep both in your database, in the transaction that stores the event.
seen_event_ids: defaultdict[str, deque[str]] = defaultdict(lambda: deque(maxlen=1000))
last_seq: dict[str, int] = {}


def take(event: dict[str, Any]) -> None:
    door, seq = event["reader"], event["seq"]
    if event["event_id"] in seen_event_ids[door]:
        return  # a resend
    seen_event_ids[door].append(event["event_id"])
    if seq > last_seq.get(door, seq) + 1:
        print(f"{door}: missed {last_seq[door] + 1} to {seq - 1}", flush=True)
    last_seq[door] = seq  # it falls back only if the door's state was erased
    print(f"{door}: {event['type']} {event['id'] or event.get('reason', '')}", flush=True)


def on_connect(client: Client, *_: object) -> None:
    client.subscribe("echodock/+/events/#", qos=1)


def on_message(_client: Client, _data: None, message: MQTTMessage) -> None:
    try:
        take(json.loads(message.payload))
    except (ValueError, LookupError, TypeError):
        print(f"not an event: {message.topic}", file=sys.stderr)


def main(host: str = "127.0.0.1", port: str = "1883") -> None:
    # With a fixed client ID and a lasting session, the broker keeps events while we are away.
    client = Client(CallbackAPIVersion.VERSION2, "example-subscriber", clean_session=False)
    client.on_connect = on_connect
    client.on_subscribe = lambda *_: print("subscribed", file=sys.stderr)
    client.on_message = on_message
    client.connect_async(host, int(port))
    client.loop_forever(retry_first_connection=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
