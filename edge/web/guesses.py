"""Slows down whoever guesses at the token, and nobody else. The caller gives the time."""

import logging
import math
from dataclasses import dataclass

log = logging.getLogger("echodock")

MAX_WAIT_S = 5.0
_FREE_GUESSES = 3  # for slips of the finger
_TURN_S = 0.5
_FORGIVE_S = 30.0
_LOG_EVERY_S = 10.0
_MAX_ADDRESSES = 256
_THE_REST = "many addresses"


@dataclass
class _Guesser:
    wrong: int = 0
    last_wrong_s: float = 0.0
    last_turn_s: float = 0.0
    logged_s: float = -math.inf


class Guesses:
    """A guesser's right token waits its turn too, or a quick answer would give it away."""

    def __init__(self) -> None:
        self._guessers: dict[str, _Guesser] = {}

    def take_turn(self, address: str, now_s: float) -> float | None:
        """How long to hold back the answer. None: too many wait, so the token is not looked at."""
        self._guessers = {
            key: one for key, one in self._guessers.items() if now_s - one.last_wrong_s < _FORGIVE_S
        }
        guesser = self._guessers.get(self._key(address))
        if guesser is None or guesser.wrong < _FREE_GUESSES:
            return 0.0
        turn_s = max(guesser.last_turn_s, now_s) + _TURN_S
        if turn_s - now_s > MAX_WAIT_S:
            return None
        guesser.last_turn_s = turn_s
        return turn_s - now_s

    def note_wrong(self, address: str, now_s: float) -> None:
        key = self._key(address)
        guesser = self._guessers.setdefault(key, _Guesser())
        guesser.wrong += 1
        guesser.last_wrong_s = now_s
        if now_s - guesser.logged_s >= _LOG_EVERY_S:
            guesser.logged_s = now_s
            log.warning("status page: wrong token from %s (%d so far)", key, guesser.wrong)

    def _key(self, address: str) -> str:
        has_room = address in self._guessers or len(self._guessers) < _MAX_ADDRESSES
        return address if has_room else _THE_REST
