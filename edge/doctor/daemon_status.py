"""The running daemon's own status, from its page or from the broker. Empty if none is heard."""

import queue
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from typing import Any

from edge.config.loading import Config
from edge.json_input import parse_json
from edge.mqtt.session import News, Received
from edge.web.access import required_token

_STATUS_WAIT_S = 3.0
_MAX_STATUS_BYTES = 100_000


def page_status(config: Config) -> dict[str, Any]:
    """Over loopback alone, so that the token never leaves this machine."""
    web = config.web
    host, port = web.address
    if not web.enabled or not (web.on_loopback or host in ("0.0.0.0", "::")):
        return {}
    page = HTTPConnection(host if web.on_loopback else "127.0.0.1", port, timeout=_STATUS_WAIT_S)
    with closing(page), suppress(OSError, HTTPException, ValueError):
        page.request("GET", "/status", headers={"Authorization": f"Bearer {required_token(web)}"})
        status = parse_json(page.getresponse().read(_MAX_STATUS_BYTES))
        if isinstance(status, dict) and status.get("reader") == config.reader.name:
            return status
    return {}


def online_status(news: queue.SimpleQueue[News]) -> dict[str, Any]:
    deadline_s = time.monotonic() + _STATUS_WAIT_S
    while (left_s := deadline_s - time.monotonic()) > 0:
        with suppress(queue.Empty, ValueError):
            item = news.get(timeout=left_s)
            status = parse_json(item.payload) if isinstance(item, Received) else None
            if isinstance(status, dict) and status.get("state") == "online":
                return status
    return {}
