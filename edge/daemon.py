"""Puts a door together from its configuration, runs it, and takes it apart in order."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import TYPE_CHECKING, Protocol

from edge import systemd
from edge.config.loading import Config
from edge.config.warnings import config_warnings
from edge.door.acquisition import Acquisition
from edge.door.lights import Lights
from edge.door.passages import Passages, Payload
from edge.door.photo_eyes import PhotoEyes
from edge.door.read_loop import ReadLoop
from edge.events import Envelope, Event
from edge.feeds.epcis import EPCIS_TOPIC, object_event
from edge.feeds.home_assistant import HomeAssistant
from edge.feeds.item_file import ItemColumns
from edge.feeds.items import ItemList
from edge.feeds.tag_ids import door_id_count
from edge.mqtt.commands import Commands
from edge.mqtt.dialler import Dialler
from edge.mqtt.publisher import Publisher
from edge.mqtt.scans import ScanFeed
from edge.outbox.maintenance import Maintenance
from edge.outbox.outbox import Outbox
from edge.shipments.desk import Shipments
from edge.state_dir import sole_use
from edge.status import Status
from edge.status_socket import StatusSocket
from edge.web.routes import Routes
from edge.web.server import WebServer

if TYPE_CHECKING:
    from edge.webhook.poster import Poster

log = logging.getLogger("echodock")

_TICK_S = 0.25
_STOP_WAIT_S = 4.0


class _Worker(Protocol):
    def run(self) -> None: ...
    def stop(self) -> None: ...


def run_door(config: Config, must_stop: Callable[[], bool]) -> bool:
    """Until told to stop. False if it ended because a thread of its own had died."""
    status = Status(config.reader.name, config.tag.name, has_broker=config.mqtt.enabled)
    envelope = Envelope(config.reader.name, config.tag.name)
    client_id = config.mqtt.client_id or f"echodock-{config.reader.name}"
    dialler = (
        Dialler(config.mqtt, client_id, config.mqtt.keepalive_s) if config.mqtt.enabled else None
    )
    columns = ItemColumns(*config.items.columns)
    id_count = partial(door_id_count, config)
    items = ItemList(config.items.file, status, columns, id_count) if config.items.file else None
    threads: list[threading.Thread] = []

    with sole_use(config.reader.state_dir), ExitStack() as parts:

        def start(worker: _Worker) -> threading.Thread:
            thread = threading.Thread(target=worker.run, name=type(worker).__name__, daemon=True)
            thread.start()
            threads.append(thread)
            parts.callback(thread.join, _STOP_WAIT_S)
            parts.callback(worker.stop)
            return thread

        lights = parts.enter_context(closing(Lights(config.lights, status)))
        acquisition = Acquisition(config, status)
        if config.trigger.eyes:
            start(PhotoEyes(config.trigger, acquisition.signal, status))
        outbox = parts.enter_context(closing(_outbox(config, envelope, status)))
        start(Maintenance(outbox))
        poster = _poster(config, items, outbox, status) if config.webhook.url else None
        if poster:
            start(poster)
        with suppress(OSError):  # `doctor` has other ways
            start(StatusSocket(config.reader.state_dir, status))
        passages = Passages(envelope, config.trigger.gap_s, config.trigger.repeat_s)
        reader = config.reader
        shipments = Shipments(
            reader.state_dir, reader.name, outbox.record_summary, status, items, config
        )
        shipments.count_restart()
        enrich = partial(_enrich, config, items)
        read_loop = ReadLoop(passages, enrich, outbox, lights, status, shipments)
        web_port = 0  # tells `discover` that there is no page
        if config.web.enabled:
            routes = Routes(config, read_loop.recent, status, shipments)
            start(web := WebServer(config.web.address, routes.respond, status, routes.screen))
            web_port = web.port
        if config.discovery.enabled:
            from edge.discovery.advertiser import Advertiser  # spares the others zeroconf's memory

            start(Advertiser(config, web_port, status))
        if items:
            start(items)
        if dialler:
            rate = config.mqtt.max_messages_per_s
            publisher = Publisher(dialler, config.topic, outbox, status, rate)
            if config.commands.enabled:
                commands = Commands(
                    config.topic,
                    acquisition,
                    lights,
                    status,
                    publisher.replays,
                    shipments,
                    poster.set_aside if poster else None,
                )
                publisher.responders[f"{config.topic}/commands"] = commands.respond
            if config.home_assistant.enabled:
                home_assistant = HomeAssistant(config)
                publisher.retained = home_assistant.retained
                publisher.responders[home_assistant.birth_topic] = home_assistant.respond
                publisher.more_feeds.append(scans := ScanFeed(home_assistant.scans_topic, status))
                outbox.on_event = scans.offer
            start(publisher)
        else:
            log.info("this door has no broker: a section [mqtt] would give it one")
        acquiring = start(acquisition)

        for warning in config_warnings(config):  # only now, so that a refusal stays one line
            log.warning("%s", warning)
        systemd.notify("READY=1")
        log.info("reading %s tags, for %s", config.tag.name, config.topic)
        watchdog = systemd.Watchdog()
        while not must_stop() and all(thread.is_alive() for thread in threads):
            with suppress(queue.Empty):
                read_loop.take(acquisition.steps.get(timeout=min(_TICK_S, lights.refresh())))
            shipments.check_watching()
            watchdog.feed(acquisition.progress)

        systemd.notify("STOPPING=1")
        sound = all(thread.is_alive() for thread in threads)
        _finish_reading(acquisition, acquiring, read_loop)
    return sound


def _outbox(config: Config, envelope: Envelope, status: Status) -> Outbox:
    return Outbox(
        config.reader.state_dir,
        config.reader.outbox_events,
        envelope,
        status,
        history_events=config.reader.history_events,
        for_broker=config.mqtt.enabled,
        for_webhook=bool(config.webhook.url),
    )


def _poster(config: Config, items: ItemList | None, outbox: Outbox, status: Status) -> "Poster":
    # Imported here to spare other doors the HTTP client's memory.
    from edge.webhook.bodies import epcis_body, events_body
    from edge.webhook.endpoint import Endpoint
    from edge.webhook.poster import Poster

    webhook = config.webhook
    epcis = partial(
        epcis_body, partial(_as_epcis, config, items), on_error=webhook.capture_error_behaviour
    )
    make_body = epcis if webhook.format == "epcis" else events_body
    return Poster(
        Endpoint(webhook), make_body, webhook.batch_events, outbox, status, webhook.set_aside_on
    )


def _finish_reading(
    acquisition: Acquisition, thread: threading.Thread, read_loop: ReadLoop
) -> None:
    """Captures already taken may hold reads."""
    acquisition.stop()
    deadline_s = time.monotonic() + _STOP_WAIT_S
    while (thread.is_alive() and time.monotonic() < deadline_s) or not acquisition.steps.empty():
        with suppress(queue.Empty):
            read_loop.take(acquisition.steps.get(timeout=0.02))


def _enrich(config: Config, items: ItemList | None, payload: Payload) -> Event:
    if payload["type"] != "read":
        return Event(payload)
    item = items.get(int(payload["id"])) if items else None
    if items:
        payload = {**payload, "known": item is not None, "name": item.name if item else None}
    if not config.epcis.enabled:
        return Event(payload)
    return Event(payload, {EPCIS_TOPIC: _as_epcis(config, items, payload)})


def _as_epcis(config: Config, items: ItemList | None, read: Payload) -> dict[str, object]:
    item = items.get(int(read["id"])) if items else None
    return object_event(config.epcis, read, item.uri if item else None)
