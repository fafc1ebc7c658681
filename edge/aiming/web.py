"""The aiming page, under the status page's rules of access."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from http import HTTPStatus
from importlib.resources import files

from dsp.errors import InputError
from dsp.uwb.aiming.readings import AimReading
from edge.aiming.display import SHOWN_M, advice_of, figures_of
from edge.config.sections import WebSection
from edge.status import OK, Status
from edge.web.access import TokenGate, refuse_other_names, required_token
from edge.web.messages import Request, Response, json_response, text_response
from edge.web.page_files import HTML, SERVED, page_file
from edge.web.server import WebServer

_OWN = {
    "/": ("aim.html", HTML),
    "/aim.css": ("aim.css", SERVED["/page.css"][1]),
    "/aim.js": ("aim.js", SERVED["/page.js"][1]),
}


class AimingPage:
    """The command's thread calls `show`, and the server's calls `respond`."""

    def __init__(self, settings: WebSection, reader: str, tag_id: int | None) -> None:
        token = required_token(settings)
        self._gate = TokenGate(token) if token else None
        self._address, self._reader, self._tag_id = settings.address, reader, tag_id
        self.wants_empty_door = threading.Event()
        self.show(None)

    def show(self, reading: AimReading | None) -> None:
        """None while the empty door is being taken."""
        self._latest = reading, time.monotonic()

    @contextmanager
    def served(self) -> Iterator[None]:
        status = Status(self._reader, "uwb", has_broker=False)
        server = WebServer(self._address, self.respond, status)
        if (fault := status.health("web")) != OK:
            raise InputError(f"{fault}: stop the door's daemon, or give --listen another port")
        (thread := threading.Thread(target=server.run)).start()
        try:
            yield
        finally:
            server.stop()
            thread.join()

    def respond(self, request: Request) -> Response:
        if self._gate:
            return self._gate.guard(request, self._route)
        return refuse_other_names(request) or self._route(request)

    def _route(self, request: Request) -> Response:
        match request.method, request.path:
            # Another site's page cannot send this header.
            case "POST", "/empty-door" if request.header("X-Echodock-Page"):
                self.wants_empty_door.set()
                return json_response({})
            case "GET" | "HEAD", "/live":
                return json_response(self._live())
            case "GET" | "HEAD", path if path in _OWN:
                name, content_type = _OWN[path]
                return Response((files("edge.aiming") / "page" / name).read_bytes(), content_type)
            case "GET" | "HEAD", path if path in SERVED:
                name, content_type = SERVED[path]
                return Response(page_file(name), content_type)
        return text_response(HTTPStatus.NOT_FOUND, "no such page")

    def _live(self) -> dict[str, object]:
        reading, shown_s = self._latest
        live: dict[str, object] = {"reader": self._reader, "age_s": time.monotonic() - shown_s}
        if reading is None:
            return live
        shown = reading.ranges_m <= SHOWN_M
        return {
            **live,
            "figures": list(map(asdict, figures_of(reading, self._tag_id))),
            "advice": list(map(asdict, advice_of(reading))),
            "ranges_m": reading.ranges_m[shown].round(3).tolist(),
            "all_db": reading.all_db[shown].round(1).tolist(),
            "new_db": reading.new_db[shown].round(1).tolist(),
        }
