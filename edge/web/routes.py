"""What each path answers."""

from collections.abc import Callable
from http import HTTPStatus

from dsp.errors import InputError
from edge.calibration.stored import calibration_path
from edge.config.loading import Config
from edge.door.recent import Recent
from edge.feeds.tag_ids import door_id_count
from edge.outbox.history import History, HistoryError
from edge.shipments.desk import Shipments
from edge.shipments.list_file import MAX_BYTES
from edge.status import Status
from edge.web import no_reads
from edge.web.access import TokenGate, refuse_other_names, required_token
from edge.web.changes import CLOSE_PATH, OPEN_PATH, PREVIEW_PATH, change_shipment, refuse_change
from edge.web.history import history_response
from edge.web.live import live_view
from edge.web.messages import MAX_BODY_BYTES, Request, Response, json_response, text_response
from edge.web.page_files import SERVED, page_file

_MAX_SHIPMENT_ROWS = 50
_GO_AHEAD = text_response(HTTPStatus.CONTINUE, "")


class Routes:
    """InputError if the page would be open to the network without a token."""

    def __init__(
        self, config: Config, recent: Recent, status: Status, shipments: Shipments | None = None
    ) -> None:
        token = required_token(config.web)
        self._gate = TokenGate(token) if token else None
        self._config = config
        self._recent = recent
        self._status = status
        self._shipments = shipments
        self._history = History(config.reader.state_dir)
        self._allows_changes = config.web.allow_changes and shipments is not None

    def respond(self, request: Request) -> Response:
        if request.path == "/healthz":
            return self._route(request)
        return self._guard(request, self._route)

    def screen(self, head: Request) -> int | Response:
        """Only someone who may open a shipment gets to fill the door's memory with a list."""
        if head.method != "POST" or head.path not in (OPEN_PATH, PREVIEW_PATH):
            return MAX_BODY_BYTES
        answer = self._guard(head, lambda _: refuse_change(head, self._allows_changes) or _GO_AHEAD)
        return MAX_BYTES if answer.status == _GO_AHEAD.status else answer

    def _guard(self, request: Request, respond: Callable[[Request], Response]) -> Response:
        if self._gate:
            return self._gate.guard(request, respond)
        return refuse_other_names(request) or respond(request)

    def _route(self, request: Request) -> Response:
        try:
            if self._shipments and request.path in (OPEN_PATH, CLOSE_PATH, PREVIEW_PATH):
                return self._change(self._shipments, request)
            return self._show(request)
        except InputError as error:
            return text_response(HTTPStatus.BAD_REQUEST, str(error))
        except HistoryError as error:
            return text_response(HTTPStatus.SERVICE_UNAVAILABLE, str(error))

    def _change(self, shipments: Shipments, request: Request) -> Response:
        if request.method != "POST":
            return text_response(HTTPStatus.METHOD_NOT_ALLOWED, "use POST", {"Allow": "POST"})
        refusal = refuse_change(request, self._allows_changes)
        return refusal or change_shipment(shipments, request, door_id_count(self._config))

    def _live(self, drawn: str) -> dict[str, object]:
        return {
            **live_view(self._config, self._recent, self._status, drawn),
            "shipment": self._shipments and self._shipments.view(_MAX_SHIPMENT_ROWS),
            "tells_direction": len(self._config.trigger.eyes) == 2,
            "max_list_bytes": MAX_BYTES if self._allows_changes else 0,
        }

    def _show(self, request: Request) -> Response:
        if request.method not in ("GET", "HEAD"):
            return text_response(HTTPStatus.METHOD_NOT_ALLOWED, "use GET", {"Allow": "GET, HEAD"})
        match request.path:
            case "/healthz" if self._status.may_lose_reads:  # anyone may ask, so it names no cause
                return text_response(HTTPStatus.SERVICE_UNAVAILABLE, "reads may be lost")
            case "/healthz":
                return text_response(HTTPStatus.OK, "ok")
            case "/status":
                return json_response(self._status.snapshot())
            case "/live":
                return json_response(self._live(request.query.get("drawn", "")))
            case "/events" | "/events.csv" | "/shipments":
                return history_response(self._history, request)
            case "/shipment":
                return json_response(self._shipments and self._shipments.summary())
            case "/metrics":
                from edge.web.metrics import metrics_response  # only scraped doors pay for it

                return metrics_response(self._recent, self._status)
            case "/calibration.json":
                stored = calibration_path(self._config)
                return no_reads.download_calibration(self._config.reader.name, stored)
            case "/no-reads.zip":
                return no_reads.download_all(self._config.reader.name, self._recent.misses())
            case path if path.startswith("/no-reads/"):
                number = path.removeprefix("/no-reads/")
                return no_reads.download(self._config.reader.name, self._recent.misses(), number)
            case path if path in SERVED:
                name, content_type = SERVED[path]
                return Response(page_file(name), content_type)
        return text_response(HTTPStatus.NOT_FOUND, "no such page")
