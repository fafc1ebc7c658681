"""How far a load has got through two beams: named states, and one table of what follows what.

The eye that a passage starts at is its near eye, and the other its far eye.
"""

from enum import Enum, auto


class Seen(Enum):
    """Which beams are broken."""

    NEAR = auto()
    BOTH = auto()
    FAR = auto()
    NEITHER = auto()
    QUIET = auto()  # neither, for linger_s


class Crossing(Enum):
    ENTERING = auto()
    BETWEEN = auto()  # it left the near beam: turned back, or too short to break both
    HOPPED = auto()  # at the far beam after a gap, so it may be another thing coming the other way
    HOPPED_CLEAR = auto()
    ASTRIDE = auto()
    RETREATING = auto()
    RETREATED = auto()
    LEAVING = auto()
    FOLLOWED = auto()  # the near beam broke again behind it
    RETURNED = auto()  # only the near beam is broken, though something had got across
    RETURNED_CLEAR = auto()
    ASTRIDE_AGAIN = auto()
    MUDDLED = auto()  # the order of the eyes tells nothing any more
    MUDDLED_CLEAR = auto()
    # These three end the passage.
    THROUGH = auto()
    BACKED_OUT = auto()
    UNSURE = auto()


# A dot stays in the same state.
_TABLE = """
                NEAR        BOTH           FAR      NEITHER         QUIET
ENTERING        .           ASTRIDE        LEAVING  BETWEEN         .
BETWEEN         ENTERING    ASTRIDE        HOPPED   .               BACKED_OUT
HOPPED          MUDDLED     MUDDLED        .        HOPPED_CLEAR    .
HOPPED_CLEAR    RETURNED    MUDDLED        HOPPED   .               THROUGH
ASTRIDE         RETREATING  .              LEAVING  MUDDLED_CLEAR   .
RETREATING      .           ASTRIDE        MUDDLED  RETREATED       .
RETREATED       ENTERING    MUDDLED        MUDDLED  .               BACKED_OUT
LEAVING         RETURNED    FOLLOWED       .        THROUGH         .
FOLLOWED        RETURNED    .              LEAVING  MUDDLED_CLEAR   .
RETURNED        .           ASTRIDE_AGAIN  MUDDLED  RETURNED_CLEAR  .
RETURNED_CLEAR  RETURNED    MUDDLED        HOPPED   .               UNSURE
ASTRIDE_AGAIN   RETURNED    .              LEAVING  MUDDLED_CLEAR   .
MUDDLED         .           .              .        MUDDLED_CLEAR   .
MUDDLED_CLEAR   MUDDLED     MUDDLED        MUDDLED  .               UNSURE
"""
_COLUMNS, *_ROWS = (line.split() for line in _TABLE.strip().splitlines())

NEXT: dict[tuple[Crossing, Seen], Crossing] = {
    (Crossing[state], Seen[seen]): Crossing[state if cell == "." else cell]
    for state, *cells in _ROWS
    for seen, cell in zip(_COLUMNS, cells, strict=True)
}
