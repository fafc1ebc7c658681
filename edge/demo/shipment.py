"""The shipment that `demo` shows, opened and closed through the status page's routes."""

import http.client
import secrets
from collections.abc import Collection
from contextlib import closing
from typing import Any

from dsp.errors import EchodockError
from edge.json_input import parse_json

_NAME = "Tour-7"
_LISTED = ("Pallet of pump housings", "Roll cage 14", "Crate of bearings")


class DemoShipment:
    """Three loads are listed. The last stays behind, and an unlisted one passes in its place."""

    TAGS = len(_LISTED) + 1

    def __init__(self, page: str, tag_ids: list[int]) -> None:
        self.token = secrets.token_urlsafe(16)
        self._page = page
        *self._listed, self._wrong = tag_ids
        self.passing = [self._listed[0], self._wrong, self._listed[1]]

    def open(self) -> str:
        rows = [f"{tag_id},{name}" for tag_id, name in zip(self._listed, _LISTED, strict=True)]
        self._ask("POST", f"/shipment/open?shipment={_NAME}", "\n".join(["id,name", *rows]))
        return f"Shipment {_NAME} expects {', '.join(map(str, self._listed))}"

    def close(self, unread: Collection[int] = ()) -> tuple[dict[str, Any], bool]:
        """The door's summary, and whether it tells what happened, given the tags it missed."""
        query = f"?shipment={_NAME}"
        if not self._ask("GET", f"/shipments{query}")["shipments"]:  # else the user has closed it
            self._ask("POST", f"/shipment/close{query}")
        summary = self._ask("GET", f"/shipments{query}")["shipments"][0]
        told = [list(map(int, summary[key])) for key in ("seen", "missing", "unexpected")]
        seen = [tag_id for tag_id in self._listed[:2] if tag_id not in unread]
        missing = [tag_id for tag_id in self._listed if tag_id not in seen]
        return summary, told == [seen, missing, [] if self._wrong in unread else [self._wrong]]

    def _ask(self, method: str, path: str, body: str = "") -> dict[str, Any]:
        try:
            with closing(http.client.HTTPConnection(self._page, timeout=60)) as connection:
                connection.request(method, path, body, {"Authorization": f"Bearer {self.token}"})
                answer = connection.getresponse()
                text = answer.read().decode()
        except OSError as error:
            raise EchodockError(f"the demo's door does not answer: {error}") from None
        if answer.status != http.client.OK:
            raise EchodockError(f"the demo's door refuses: {text.strip()}")
        return dict(parse_json(text))
