"""Every publish and subscription of a session goes through here, within the broker's limits."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from edge.mqtt.feeds import Feed, OutgoingMessage
from edge.mqtt.session import BrokerError, Session

_MAX_SILENCE_S = 20.0  # without an acknowledgement; paho can look connected when it is not
_SLOWEST_BYTES_PER_S = 5000


class _Sent(NamedTuple):
    feed: Feed
    message: OutgoingMessage
    overdue_at_s: float


class Window:
    """Only these few messages are ever in paho's memory."""

    def __init__(self, session: Session, max_messages_per_s: float | None) -> None:
        self._session = session
        self._interval_s = 1 / max_messages_per_s if max_messages_per_s else 0.0
        self._in_flight: dict[int, _Sent] = {}  # by mid, the oldest first
        # Kept until the rest of that feed's messages are answered.
        self._refused: dict[Feed, tuple[str, list[OutgoingMessage]]] = {}
        self._next_send_s = 0.0
        self._last_sender: Feed | None = None
        self._just_refused: Feed | None = None  # if the broker's last word was a refusal

    @property
    def is_empty(self) -> bool:
        return not self._in_flight

    @property
    def pause_s(self) -> float:
        """Until the rate limit lets the next message go; infinite if it is holding none back."""
        left_s = self._next_send_s - time.monotonic()
        return left_s if left_s > 0 else math.inf

    def fill(self, feeds: Sequence[Feed]) -> None:
        """The feeds take turns."""
        while len(self._in_flight) < self._session.most_in_flight and self.pause_s == math.inf:
            feed = self._next_sender(feeds)
            if feed is None:
                return
            self._last_sender = feed
            self._send(feed)

    def settle(self, mid: int, refused_as: str | None) -> None:
        if not (sent := self._in_flight.pop(mid, None)):
            return
        feed, message, _ = sent
        self._just_refused = feed if refused_as else None
        if refused_as is None:
            feed.delivered(message)
        else:
            cause = f"the broker refuses {_naming(message)}: {refused_as}"
            self._refused.setdefault(feed, (cause, []))[1].append(message)
        if feed in self._refused and not self._flying(feed):
            cause, messages = self._refused.pop(feed)
            feed.returned(messages)
            feed.hold(cause)

    def require_answers(self) -> None:
        now_s = time.monotonic()
        if any(now_s > sent.overdue_at_s for sent in self._in_flight.values()):
            raise BrokerError("the broker has stopped acknowledging")

    def abandon(self) -> bool:
        """The connection has ended. True if a refusal explains that.

        mosquitto hangs up after a refusal, and some brokers in place of one. So what was on its
        way is suspect, and is next sent alone. If the connection ends again, its feed is held.
        """
        culprit = self._just_refused
        for feed in {sent.feed for sent in self._in_flight.values()}:
            flying = self._flying(feed)
            cause, refused = self._refused.pop(feed, ("", []))
            feed.returned([*refused, *flying])
            if cause:
                feed.hold(cause)
            elif not self._just_refused:
                if feed.is_suspect:
                    culprit = feed
                    feed.hold(f"the broker refuses {_naming(flying[0])}: it hangs up")
                feed.is_suspect = True
        self._in_flight.clear()
        if culprit:
            culprit.blame()
        return culprit is not None

    def _flying(self, feed: Feed) -> list[OutgoingMessage]:
        return [sent.message for sent in self._in_flight.values() if sent.feed is feed]

    def _next_sender(self, feeds: Sequence[Feed]) -> Feed | None:
        if any(sent.feed.is_suspect for sent in self._in_flight.values()):
            return None
        for feed in feeds:
            if feed.is_suspect and feed.upcoming():
                return feed if self.is_empty else None
        turn = feeds.index(self._last_sender) + 1 if self._last_sender in feeds else 0
        return next(filter(self._may_send, [*feeds[turn:], *feeds[:turn]]), None)

    def _may_send(self, feed: Feed) -> bool:
        flying = self._flying(feed)
        if feed in self._refused or (flying and feed.refusal):
            return False
        if len(flying) >= max(1, self._session.most_in_flight * 4 // 5):  # leaves others room
            return False
        message = feed.upcoming()
        # Rules go by topic. Waiting at each change of topic keeps a refusal from being overtaken.
        return message is not None and (not flying or flying[-1].topic == message.topic)

    def _send(self, feed: Feed) -> None:
        session, message = self._session, feed.messages[0]
        if message.payload is None:
            mid = session.subscribe(message.topic)
        else:
            room_bytes = session.room_bytes(message.topic)
            payload = feed.fitted(message.payload, room_bytes)
            if len(payload) > room_bytes:
                self._turn_away(feed, f"it takes packets of up to {session.max_packet_bytes} bytes")
                return
            if not session.can_acknowledge:
                self._turn_away(feed, "it has no QoS 1, without which events could be lost")
                return
            mid = session.publish(message.topic, payload, message.retain)
        feed.messages.popleft()
        now_s = time.monotonic()
        ahead = [message, *(sent.message for sent in self._in_flight.values())]
        transfer_s = sum(len(each.payload or "") for each in ahead) / _SLOWEST_BYTES_PER_S
        self._in_flight[mid] = _Sent(feed, message, now_s + _MAX_SILENCE_S + transfer_s)
        self._next_send_s = now_s + self._interval_s

    def _turn_away(self, feed: Feed, why: str) -> None:
        cause = f"the broker refuses {feed.messages[0].topic}: {why}"
        if self._flying(feed):
            self._refused[feed] = cause, []
        else:
            feed.hold(cause)


def _naming(message: OutgoingMessage) -> str:
    return message.topic if message.payload is not None else f"a subscription to {message.topic}"
