"""Drains the webhook's backlog, in order. A batch is sent again until a 2xx answers it."""

import random
import threading
from collections.abc import Callable
from contextlib import closing
from http import HTTPStatus

from edge.outbox.outbox import Batch, Outbox
from edge.status import OK, Status
from edge.webhook.bodies import Body
from edge.webhook.endpoint import Endpoint, PostError

_FIRST_WAIT_S, _MAX_WAIT_S = 0.5, 30.0
_IDLE_S = 1.0


class Poster:
    def __init__(
        self,
        endpoint: Endpoint,
        make_body: Callable[[Batch], Body | None],
        batch_events: int,
        outbox: Outbox,
        status: Status,
    ) -> None:
        self._endpoint = endpoint
        self._make_body = make_body
        self._batch_events = batch_events
        self._outbox = outbox
        self._status = status
        self._stopping = threading.Event()
        self._pending: tuple[Batch, Body | None] | None = None
        status.set_health("webhook", OK)

    def run(self) -> None:
        news, wait_s = self._outbox.news_for_webhook, _FIRST_WAIT_S
        with closing(self._endpoint):
            while not self._stopping.is_set():
                news.clear()
                try:
                    has_posted = self._post_next()
                except PostError as error:
                    self._status.set_health("webhook", str(error))
                    # The jitter keeps a site's doors from all coming back in the same instant.
                    self._stopping.wait(max(wait_s * random.uniform(0.75, 1), error.retry_after_s))
                    wait_s = min(2 * wait_s, _MAX_WAIT_S)
                else:
                    wait_s = _FIRST_WAIT_S
                    if not has_posted and not news.wait(_IDLE_S):
                        self._endpoint.close()  # or a firewall may forget it, unseen

    def stop(self) -> None:
        self._stopping.set()
        self._outbox.news_for_webhook.set()

    def _post_next(self) -> bool:
        """False if there is nothing to post."""
        if not self._pending:
            if not self._outbox.webhook_is_behind:
                return False
            self._endpoint.reach()  # first, since events can be redated only until they are taken
            if not (batch := self._outbox.webhook_batch(self._batch_events)):
                return False
            self._pending = batch, self._make_body(batch)
        batch, body = self._pending
        try:
            if body:
                self._endpoint.post(*body)
        except PostError as error:
            parts = len(batch.entries) + bool(batch.summary)
            if error.code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and parts > 1:
                self._batch_events, self._pending = parts // 2, None
            raise
        self._status.set_health("webhook", OK)
        self._outbox.acknowledge_batch(batch)
        self._pending = None
        return True
