"""What each path answers. Nothing here changes the door."""

from http import HTTPStatus

from edge.config.loading import Config
from edge.door.recent import Recent
from edge.status import Status
from edge.web import no_reads
from edge.web.access import TokenGate, refuse_other_names, required_token
from edge.web.live import live_view
from edge.web.messages import Request, Response, json_response, text_response
from edge.web.page_files import SERVED, page_file


class Routes:
    """InputError if the page would be open to the network without a token."""

    def __init__(self, config: Config, recent: Recent, status: Status) -> None:
        token = required_token(config.web)
        self._gate = TokenGate(token) if token else None
        self._config = config
        self._recent = recent
        self._status = status

    def respond(self, request: Request) -> Response:
        if request.path == "/healthz":
            return self._route(request)
        if self._gate:
            return self._gate.guard(request, self._route)
        return refuse_other_names(request) or self._route(request)

    def _route(self, request: Request) -> Response:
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
                return json_response(live_view(self._config, self._recent, self._status))
            case "/metrics":
                from edge.web.metrics import metrics_response  # only scraped doors pay for it

                return metrics_response(self._recent, self._status)
            case "/no-reads.zip":
                return no_reads.download_all(self._config.reader.name, self._recent.misses())
            case path if path.startswith("/no-reads/"):
                number = path.removeprefix("/no-reads/")
                return no_reads.download(self._config.reader.name, self._recent.misses(), number)
            case path if path in SERVED:
                name, content_type = SERVED[path]
                return Response(page_file(name), content_type)
        return text_response(HTTPStatus.NOT_FOUND, "no such page")
