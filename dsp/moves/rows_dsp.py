"""More rows of the table of moves."""

MOVES: dict[str, str] = {}
