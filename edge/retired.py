"""Released code of the daemon that nothing of ours calls. Only the table of moves leads here."""

from pathlib import Path

from edge.shipments.list_file import Choices, ListReader


def read_list(path: Path, data: bytes, id_heading: str = "") -> dict[int, str | None]:
    """Each ID with its name, if the file has names. `path` is only what messages call it."""
    return ListReader(path, Choices(id_heading)).read(data)
