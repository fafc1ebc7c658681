"""The log of a PulsON radar, as its maker's program (MRM RET) writes it.

It is CSV with several kinds of row. The second cell names the kind, and each kind has a header of
its own. Only `MrmFullScanInfo` rows whose `Filtering` is 1 are raw scans.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.capture_tables import CaptureTable
from drivers.files.tables.headings import words_of
from drivers.files.tables.table import number_in
from drivers.files.text import line_fault, quoted
from drivers.pulson.codec import INTEGRATION_INDICES, RAW, SEND_ON_A, STEP_BINS
from drivers.pulson.timing import (
    CLOCK_MODULUS_MS,
    ID_MODULUS,
    fitted_times_s,
    scan_numbers,
    unwrapped_ms,
)
from dsp.arrays import Counts, Integers, Reals
from dsp.capture import RadarScans
from dsp.errors import InputError

_CONFIG, _SCAN = "Config", "MrmFullScanInfo"
_HEADERS = {
    _CONFIG: [
        *("Timestamp", _CONFIG, "NodeId", "ScanStartPs", "ScanStopPs", "ScanResolutionBins"),
        "BaseIntegrationIndex",
        *(f"Segment{number}NumSamples" for number in range(1, 5)),
        *(f"Segment{number}AdditionalIntegration" for number in range(1, 5)),
        *("AntennaMode", "TransmitGain", "CodeChannel"),
    ],
    _SCAN: [
        *("Timestamp", _SCAN, "MessageId", "SourceId", "EmbeddedTimestamp", *["Reserved"] * 4),
        *("ScanStartPs", "ScanStopPs", "ScanStepBins", "Filtering", "AntennaId", "Reserved"),
        *("NumSamplesTotal", "ScanData"),
    ],
}
_SEPARATOR = re.compile(rf'(?:{_SCAN}|Timestamp\W+{_CONFIG})"?[ \xa0]*([,;\t| ])', re.IGNORECASE)
_KIND = re.compile(rf"[,;\t| ]\s*({_SCAN}|{_CONFIG})\s*[,;\t| ]", re.IGNORECASE)
_KIND_WITHIN_CHARACTERS, _MAX_REMARK_CHARACTERS = 80, 400
_MAX_REORDERING_MS = 1000


class _Setup(NamedTuple):
    start_ps: int
    samples: int
    integration_index: int


class _ScanRow(NamedTuple):
    line: int
    scan_id: int
    clock_ms: int
    setup: _Setup
    data: str  # the samples, as written


def is_radar_log(start: str) -> bool:
    return bool(_SEPARATOR.search(start[:100_000]))


def read_radar_log(path: Path, pieces: Iterator[str]) -> CaptureTable:
    first = next(pieces)
    found = _SEPARATOR.search(first)
    assert found
    log = _Log(path, found[1])
    batches = (piece.removesuffix("\n").split("\n") for piece in itertools.chain([first], pieces))
    for line, text in enumerate(itertools.chain.from_iterable(batches), 1):
        log.take(line, text.replace('"', ""))
    return log.contents()


def radar_log_text(scans: RadarScans) -> str:
    """A capture does not know its radar's node, gain or code channel, so these are given as 0."""
    stop_ps = round(scans.start_ps + 1e12 * scans.SAMPLE_S * scans.counts.shape[1])
    window = [scans.start_ps, stop_ps, STEP_BINS]
    elapsed_s = scans.time_s - scans.time_s[0]
    rows: list[Sequence[object]] = [
        _HEADERS[_CONFIG],
        ["0.000", _CONFIG, 0, *window, scans.integration_index, *[0] * 8, SEND_ON_A, 0, 0],
        _HEADERS[_SCAN],
    ]
    lines = [", ".join(map(str, row)) for row in rows]
    for time_s, number, counts in zip(
        elapsed_s, scan_numbers(elapsed_s), scans.counts, strict=True
    ):
        stamps = [number % ID_MODULUS, 0, round(1e3 * time_s) % CLOCK_MODULUS_MS, 0, 0, 0, 0]
        row = [f"{time_s:.3f}", _SCAN, *stamps, *window, RAW, SEND_ON_A, 1, counts.size]
        lines.append(", ".join(map(str, row + counts.tolist())))
    return "\n".join([*lines, ""])


class _Log:
    """Takes a log line by line."""

    def __init__(self, path: Path, separator: str) -> None:
        self._path = path
        self._separator = None if separator == " " else separator
        self._places = {kind.lower(): _places(header) for kind, header in _HEADERS.items()}
        self._integration_index: int | None = None
        self._scans: list[_ScanRow] = []
        self._filtered_scans = self._long_rows = 0
        self._truncated_line: int | None = None  # allowed at the end, where a logger was stopped

    def take(self, line: int, text: str) -> None:
        if not (found := _KIND.search(text, 0, _KIND_WITHIN_CHARACTERS)):
            self._long_rows += len(text) > _MAX_REMARK_CHARACTERS
            return
        if self._truncated_line:
            raise line_fault(
                self._path, self._truncated_line, "this scan lacks some of its samples"
            )
        kind, text = found[1].lower(), text.rstrip(",;| \t")
        if "timestamp" in text[: found.start()].lower():
            self._places[kind] = _places(text.split(self._separator))
        elif kind == _CONFIG.lower():
            cells = text.split(self._separator)
            self._integration_index = self._number(line, cells, kind, "BaseIntegrationIndex")
            if self._integration_index not in INTEGRATION_INDICES:
                raise line_fault(self._path, line, "the integration index is not from 6 to 15")
        else:
            self._take_scan(line, text)

    def contents(self) -> CaptureTable:
        if not self._scans:
            filtered = "only filtered scans: log the raw ones too"
            held = filtered if self._filtered_scans else f"no whole {_SCAN} row"
            raise InputError(f"this radar log holds {held}")
        rows, time_s = self._timed()
        start_ps, _, integration_index = rows[0].setup
        passed_over = [f"filtered scans: {self._filtered_scans}"] if self._filtered_scans else []
        if self._long_rows:
            passed_over.append(f"long rows that are no {_SCAN}: {self._long_rows}")
        if self._truncated_line:
            passed_over.append(f"line {self._truncated_line}, which is cut short")
        scans = RadarScans(time_s, self._counts(rows), start_ps, integration_index)
        return CaptureTable(scans, passed_over)

    def _take_scan(self, line: int, text: str) -> None:
        kind = _SCAN.lower()
        data_place = self._place(line, kind, "ScanData")
        cells = text.split(self._separator, data_place)
        if len(cells) <= data_place:
            self._truncated_line = line
            return

        def number(heading: str) -> int:
            return self._number(line, cells, kind, heading)

        if number("Filtering") != RAW:
            self._filtered_scans += 1
            return
        if self._integration_index is None:
            raise line_fault(self._path, line, "no Config row above gives the integration index")
        if number("ScanStepBins") != STEP_BINS:
            raise line_fault(self._path, line, f"the scan's step is not {STEP_BINS} bins")
        setup = _Setup(number("ScanStartPs"), number("NumSamplesTotal"), self._integration_index)
        data = cells[-1]
        held = data.count(self._separator) + 1 if self._separator else len(data.split())
        if held < setup.samples:
            self._truncated_line = line
            return
        if held > setup.samples:
            raise line_fault(self._path, line, f"{held} samples in a scan of {setup.samples}")
        if self._scans and setup != self._scans[0].setup:
            cause = "the window or the integration changes here: save each run to a file of its own"
            raise line_fault(self._path, line, cause)
        stamps = number("MessageId"), number("EmbeddedTimestamp")
        self._scans.append(_ScanRow(line, *stamps, setup, data))

    def _place(self, line: int, kind: str, heading: str) -> int:
        if (place := self._places[kind].get(heading.lower())) is None:
            raise line_fault(self._path, line, f"the header above has no {heading} column")
        return place

    def _number(self, line: int, cells: list[str], kind: str, heading: str) -> int:
        place = self._place(line, kind, heading)
        return self._whole(line, cells[place] if place < len(cells) else "", heading, 2**32)

    def _whole(self, line: int, cell: str, heading: str, limit: int) -> int:
        value = number_in(cell := cell.strip())
        if value is None or not value.is_integer() or not -limit <= value < limit:
            cause = f"{quoted(cell)} under {heading} is not a whole number of 32 bits"
            raise line_fault(self._path, line, cause)
        return int(value)

    def _timed(self) -> tuple[list[_ScanRow], Reals]:
        """The scans in order, each once, and their times. A network may swap or repeat them."""
        elapsed_ms = unwrapped_ms(np.array([row.clock_ms for row in self._scans]))
        if (resets := np.flatnonzero(np.diff(elapsed_ms) < -_MAX_REORDERING_MS)).size:
            cause = "the radar's clock goes back here: save each run to a file of its own"
            raise line_fault(self._path, self._scans[resets[0] + 1].line, cause)
        by_time: dict[int, _ScanRow] = {}
        for time_ms, row in zip(elapsed_ms.tolist(), self._scans, strict=True):
            if (earlier := by_time.setdefault(time_ms, row)).data != row.data:
                cause = f"EmbeddedTimestamp repeats that of line {earlier.line}: export more digits"
                raise line_fault(self._path, row.line, cause)
        times_ms: Integers = np.array(sorted(by_time))
        rows = [by_time[time_ms] for time_ms in times_ms.tolist()]
        time_s = fitted_times_s(np.array([row.scan_id for row in rows]), times_ms)
        return rows, time_s - time_s[0]

    def _counts(self, rows: list[_ScanRow]) -> Counts:
        counts = np.empty((len(rows), rows[0].setup.samples), np.int32)
        for scan, row in zip(counts, rows, strict=True):
            try:
                scan[:] = np.loadtxt([row.data], np.int32, None, self._separator)
            except ValueError:  # the slow way names the fault
                cells = row.data.split(self._separator)
                scan[:] = [self._whole(row.line, cell, "ScanData", 2**31) for cell in cells]
        return counts


def _places(header: Sequence[str]) -> dict[str, int]:
    return {"".join(words_of(heading)): place for place, heading in enumerate(header)}
