"""The real server and routes on a thread, with a door's data but no door."""

import threading
from types import SimpleNamespace

import pytest

from edge.config.loading import load_config
from edge.config.writing import as_toml
from edge.door.recent import Recent
from edge.events import Envelope
from edge.outbox.outbox import Outbox
from edge.shipments.desk import Shipments
from edge.status import Status
from edge.web.routes import Routes
from edge.web.server import WebServer


@pytest.fixture
def make_config(tmp_path):
    def make(**web):
        sections = {
            "reader": {"name": 'Tor "7" ü', "state_dir": "."},
            "instrument": {"driver": "litevna", "port": "unused"},
            "tag": {"family": "line"},
            "web": {"listen": "127.0.0.1:0", **web},
        }
        (tmp_path / "door.toml").write_text(as_toml(sections))
        return load_config(tmp_path / "door.toml")

    return make


@pytest.fixture
def serve(make_config, tmp_path, request):
    running = []

    def serve(respond=None, **web):
        config = make_config(**web)
        recent, status = Recent(), Status(config.reader.name, "line")
        outbox = Outbox(tmp_path, 10_000, Envelope("door-7", "line"), status)
        request.addfinalizer(outbox.close)
        shipments = Shipments(tmp_path, "door-7", outbox.record_summary, status)
        routes = Routes(config, recent, status, shipments)
        server = WebServer(config.web.address, respond or routes.respond, status, routes.screen)
        running.append((server, threading.Thread(target=server.run, daemon=True)))
        running[-1][1].start()
        return SimpleNamespace(port=server.port, recent=recent, status=status, outbox=outbox)

    yield serve
    for server, thread in running:
        assert thread.is_alive()
        server.stop()
        thread.join(60)
        assert not thread.is_alive()
