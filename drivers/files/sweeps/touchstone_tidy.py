"""Checks a Touchstone file line by line, and makes a tidy copy for scikit-rf's parser.

That parser names no lines, and takes a cut-off or shuffled file for a sound one.
"""

import math
import re
from pathlib import Path

import numpy as np

from drivers.files.tables.table import MINUS_INFINITY, number_in
from drivers.files.text import line_fault, quoted
from dsp.arrays import Reals
from dsp.errors import InputError

REFERENCE_OHM = 50.0
_MAX_PORTS = 64
_NOTHING_DB = -1e4  # a magnitude of exactly zero, in double precision
_BLANK = re.compile(r"[-+]?(?:nan(?:\(ind\))?|inf|infinity|1\.#(?:ind|inf|qnan)\d*)")
_NOISE_ROW = 5  # numbers
SUFFIX = re.compile(r"\.(?:[ghsyz](\d{1,9})p|ts)", re.IGNORECASE)
# Each part of the option line: its choices, the default first.
_OPTIONS = (("ghz", "mhz", "khz", "hz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_PASSED_KEYWORDS = ("two-port data order", "matrix format", "mixed-mode order")
_IGNORED_KEYWORDS = ("network data", "number of noise frequencies")
# HFSS gives each port's impedance in a comment after each point, at times over several lines.
_PORT_IMPEDANCE = re.compile(r"!(\s*port impedance)?([-+.\de\s]+)")


class TidyCopy:
    """Takes a file's lines in lower case, and refuses the first that is at fault."""

    def __init__(self, path: Path) -> None:
        self._path = path
        suffix = SUFFIX.fullmatch(path.suffix)
        self.ports = int(suffix[1]) if suffix and suffix[1] else 0
        self.normalised_to: Reals = np.ones(1)
        self.has_blanks = False
        self._line = 0
        self._options: list[str] = []
        self._references_ohm: list[float] = []
        self._keywords: dict[str, str] = {}
        self._section = "network data"
        self._body: list[str] = []
        self.point_lines: list[int] = []
        self._last_frequency = -math.inf
        self._numbers_owed = 0
        self._in_impedances = False

    def add(self, line: int, content: str) -> None:
        self._line = line
        impedances = _PORT_IMPEDANCE.fullmatch(content) if self.point_lines else None
        self._in_impedances = bool(impedances and (impedances[1] or self._in_impedances))
        if impedances and self._in_impedances:
            self._body.append(f"! {'port impedance' if impedances[1] else ''} {impedances[2]}")
        content = content.partition("!")[0].strip()
        if content.startswith("["):
            self._add_keyword(*map(str.strip, content[1:].partition("]")[::2]))
        elif not content or self._section not in ("network data", "reference"):
            return
        elif content.startswith("#"):
            self._add_options(content[1:].split())
        elif self._section == "reference":
            self._add_references(content.split())
        else:
            self._add_data(content.split())

    def text(self) -> str:
        if self._numbers_owed:
            raise self._wrong_count("too few (is the file cut off?)")
        if not self.point_lines:
            raise InputError(f"{self._path}: the file holds no data")
        points = len(self.point_lines)
        promised = self._keywords.get("number of frequencies", str(points))
        if number_in(promised) != points:
            cause = f"the file promises {quoted(promised)} frequencies and holds {points}"
            raise InputError(f"{self._path}: {cause}")
        references_ohm = self._references_ohm or [REFERENCE_OHM]
        if len(references_ohm) not in (1, self.ports):
            raise InputError(f"{self._path}: the references do not match the number of ports")
        version_2 = "version" in self._keywords
        if not version_2 and self._options[1] != "s":
            # Such data is normalised already, and scikit-rf undoes that rightly for Z alone.
            self.normalised_to, references_ohm = np.array(references_ohm), [1.0]
        head = [f"# {' '.join(self._options)} r {references_ohm[0]!r}"]
        if version_2 or len(references_ohm) > 1:
            each_port = " ".join(map(str, np.broadcast_to(references_ohm, self.ports)))
            head = ["[version] 2.0", *head, f"[reference] {each_port}"]
            head += [f"[{k}] {v}" for k, v in self._keywords.items() if k in _PASSED_KEYWORDS]
        return "\n".join([*head, *self._body, ""])

    def _fault(self, cause: str) -> InputError:
        return line_fault(self._path, self._line, cause)

    def _wrong_count(self, how: str) -> InputError:
        cause = f"a point of a {self.ports}-port file has {self._point_size} numbers; here are"
        return line_fault(self._path, self.point_lines[-1], f"{cause} {how}")

    @property
    def _point_size(self) -> int:
        full = self._keywords.get("matrix format", "full") == "full"
        return 1 + (2 * self.ports**2 if full else self.ports * (self.ports + 1))

    def _numbers(self, words: list[str], may_be_blank: bool = False) -> list[float]:
        """A one-way analyser leaves blank what it does not measure, with nan or with -inf dB."""
        numbers: list[float] = []
        for word in words:
            number = number_in(word)
            is_value = may_be_blank and (numbers or self._numbers_owed)
            if is_value and self._options[2] == "db" and MINUS_INFINITY.fullmatch(word):
                number = _NOTHING_DB
            elif is_value and self.ports != 1 and _BLANK.fullmatch(word):
                self.has_blanks = True
                numbers.append(math.nan)
                continue
            if number is None or not math.isfinite(number):
                raise self._fault(f"{quoted(word)} is not a finite number")
            numbers.append(number)
        return numbers

    def _add_options(self, words: list[str]) -> None:
        if self._options:  # by the standard, only the first option line counts
            return
        if "r" in words:
            start = end = words.index("r") + 1
            while end < len(words) and number_in(words[end]) is not None:
                end += 1
            self._add_references(words[start:end])
            if start == end:
                raise self._fault("the option line has no resistance after R")
            del words[start - 1 : end]
        for choices in _OPTIONS:  # which may come in any order
            chosen = next((word for word in words if word in choices), None)
            self._options.append(chosen or choices[0])
            if chosen:
                words.remove(chosen)
        if words:
            raise self._fault(f"{quoted(words[0])} does not belong in the option line")

    def _add_references(self, words: list[str]) -> None:
        references_ohm = self._numbers(words)
        if any(ohm <= 0 for ohm in references_ohm):
            raise self._fault("a reference resistance must be above zero")
        self._references_ohm += references_ohm
        if len(self._references_ohm) >= self.ports:
            self._section = "network data"

    def _add_keyword(self, keyword: str, value: str) -> None:
        if self._section == "begin information" or keyword == "end information":
            self._section = "network data" if keyword == "end information" else self._section
        elif keyword in ("begin information", "noise data", "end"):
            self._section = keyword
        elif self.point_lines:
            raise self._fault(f"the keyword {quoted(keyword)} must come before the data")
        elif keyword == "reference":
            self._section, self._references_ohm = keyword, []
            self._add_references(value.split())
        elif keyword == "number of ports":
            if not re.fullmatch(r"[0-9]{1,9}", value):
                raise self._fault(f"{quoted(value)} is not a number of ports")
            self.ports = int(value)
        elif keyword == "matrix format" and value not in ("full", "lower", "upper"):
            raise self._fault(f"the matrix format {quoted(value)} is not Full, Lower or Upper")
        elif keyword in ("version", "number of frequencies", *_PASSED_KEYWORDS):
            self._keywords[keyword] = value
        elif keyword not in _IGNORED_KEYWORDS:
            raise self._fault(f"unknown keyword {quoted(keyword)}")

    def _add_data(self, words: list[str]) -> None:
        if not self._options:
            raise self._fault("an option line such as '# Hz S RI R 50' must come first")
        if not self.point_lines and "number of ports" not in self._keywords:
            # Programs for the NanoVNA save two ports as .s1p.
            self.ports = 2 if (self.ports, len(words)) == (1, 9) else self.ports
        numbers = self._numbers(words, may_be_blank=self._options[1] == "s")
        if not self._numbers_owed:
            if self.ports == 2 and len(numbers) == _NOISE_ROW and self._falls(numbers[0]):
                self._section = "noise data"
                return
            self._begin_point(numbers)
        self._numbers_owed -= len(numbers)
        if self._numbers_owed < 0:
            raise self._wrong_count("more" if self._line == self.point_lines[-1] else "too few")
        self._body.append(" ".join(map(repr, numbers)))

    def _falls(self, frequency: float) -> bool:
        return frequency <= self._last_frequency

    def _begin_point(self, numbers: list[float]) -> None:
        self.ports = self.ports or {3: 1, 9: 2}.get(len(numbers), 0)
        if not 1 <= self.ports <= _MAX_PORTS:
            raise self._fault(f"name the file .sNp, for N ports from 1 to {_MAX_PORTS}")
        if numbers[0] < max(self._last_frequency, 0):  # two segments may share a point
            guess = "is the file cut off" if len(numbers) == 1 else "are rows repeated or shuffled"
            raise self._fault(f"the frequency does not rise: {guess}?")
        self.point_lines.append(self._line)
        self._last_frequency = numbers[0]
        self._numbers_owed = self._point_size
