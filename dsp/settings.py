"""Settings, declared once to serve as configuration keys and as command-line options."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError

from dsp.errors import InputError


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    names = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"known: {', '.join(names) or 'none'}"


class Settings(BaseModel):
    """Give each field a `description`: it becomes the option's help."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def but(self, **changes: object) -> Self:
        """A variant for our own use: the limits on users' values do not apply."""
        return self.model_copy(update=changes)

    @classmethod
    def checked(cls, values: Mapping[str, object], prefix: str = "") -> Self:
        """Build from users' values, or name every fault in one line, each key after `prefix`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = []
            for fault in error.errors():
                key = str(fault["loc"][0]) if fault["loc"] else ""
                if fault["type"] == "extra_forbidden":
                    why = f"unknown key ({suggestion(key, cls.model_fields)})"
                elif fault["type"] == "missing" and len(fault["loc"]) == 1:
                    why = "must be given"
                else:
                    why = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
                where = f"{prefix}{key}".rstrip(".")
                faults.append(f"{where}: {why}" if where else why)
            raise InputError("; ".join(dict.fromkeys(faults))) from None
