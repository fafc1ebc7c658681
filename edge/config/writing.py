"""Configuration files for doors that a program sets up."""

import json
from collections.abc import Mapping


def as_toml(sections: Mapping[str, Mapping[str, object]]) -> str:
    """For text, numbers, booleans and lists of them, JSON and TOML are written alike."""
    lines = []
    for name, values in sections.items():
        lines.append(f"[{name}]")
        lines += [
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items()
        ]
    return "\n".join([*lines, ""])
