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
        status.set_health("webhook", OK)

    def run(self) -> None:
        news = self._outbox.news_for_webhook
        with closing(self._endpoint):
            while not self._stopping.is_set():
                news.clear()
                if batch := self._outbox.webhook_batch(self._batch_events):
                    self._deliver(batch)
                else:
                    self._endpoint.close()  # or a firewall may forget it, unseen, while it is idle
                    news.wait(_IDLE_S)

    def stop(self) -> None:
        self._stopping.set()
        self._outbox.news_for_webhook.set()

    def _deliver(self, batch: Batch) -> None:
        body, wait_s = self._make_body(batch), _FIRST_WAIT_S
        while body:
            try:
                self._endpoint.post(*body)
            except PostError as error:
                self._status.set_health("webhook", str(error))
                parts = len(batch.entries) + bool(batch.summary)
                if error.code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and parts > 1:
                    self._batch_events = parts // 2
                    self._stopping.wait(error.retry_after_s)
                    return
                # The jitter keeps a site's doors from all coming back in the same instant.
                if self._stopping.wait(max(wait_s * random.uniform(0.75, 1), error.retry_after_s)):
                    return
                wait_s = min(2 * wait_s, _MAX_WAIT_S)
            else:
                self._status.set_health("webhook", OK)
                break
        self._outbox.acknowledge_batch(batch)
