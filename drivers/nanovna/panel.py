"""The commands that put a NanoVNA's panel back, from the replies that tell how it was found."""

import re
from collections.abc import Sequence


def sweep_commands(reply: Sequence[str]) -> list[str]:
    """From a bare `sweep`. Older firmware shows a centre and a span as the centre and minus it."""
    found = re.fullmatch(r"(\d+) (-?\d+) (\d+)", reply[0].strip())
    if not found:
        return []
    first, second, _ = map(int, found.groups())
    if second > 0:
        return [f"sweep {found[0]}"]
    return [f"sweep cw {first}", f"sweep span {-second}"]


def bandwidth_commands(reply: Sequence[str]) -> list[str]:
    """From a bare `bandwidth`, which only DiSlord's firmware answers with its setting."""
    found = re.search(r"^bandwidth \d+", "\n".join(reply), re.MULTILINE)
    return [found[0]] if found else []


def delay_commands(reply: Sequence[str]) -> list[str]:
    """From a bare `edelay`. Empty if there is no electrical delay."""
    picoseconds = reply[0].strip().replace(",", ".")
    is_set = re.fullmatch(r"-?\d+(\.\d*)?", picoseconds) and float(picoseconds)
    return [f"edelay {picoseconds}"] if is_set else []
