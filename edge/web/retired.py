"""Released code of `edge.web` that nothing of ours calls. Only the table of moves leads here."""

from edge.web.messages import MAX_BODY_BYTES, Request, RequestParser


def parse_head(head: bytes) -> Request | None:
    """None if it is not a request that any route could serve."""
    parser = RequestParser(head)
    return parser.request if parser.body_bytes <= MAX_BODY_BYTES else None
