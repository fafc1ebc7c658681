"""Shows each reading in the terminal, as a screen 80 columns wide or as a line of JSON."""

import select
import sys
import textwrap
import time

import click
import numpy as np

from dsp.uwb.aiming.findings import AimFinding
from dsp.uwb.aiming.readings import AimReading
from edge.aiming.borrowing import KEEP_EMPTY
from edge.aiming.display import SHOWN_M, advice_of, fields_of, figures_of
from edge.cli.output import report, say

_COLUMNS, _ROWS, _DB_A_ROW = 70, 8, 10
_COLUMNS_A_TICK = 10
_KEYS = "Enter takes the empty door again, and Ctrl-C ends."
_REPEAT_S = 2.0  # in a file or a pipe, of a screen whose findings are the same


class AimingTerminal:
    def __init__(self, tag_id: int | None, as_json: bool) -> None:
        self._tag_id, self._as_json = tag_id, as_json
        self._findings: list[AimFinding] = []
        self._due_s = 0.0
        self._lines = 0  # of the screen that the next one replaces

    def show(self, reading: AimReading) -> None:
        text = _screen(reading, self._tag_id)
        if self._as_json:
            report(True, fields_of(reading), text)
        elif sys.stdout.isatty():
            back = f"\x1b[{self._lines}F\x1b[J" if self._lines else ""
            click.echo(f"{back}{text}\n{_KEYS}")
            self._lines = text.count("\n") + 2
        elif reading.findings != self._findings or time.monotonic() > self._due_s:
            click.echo(f"{text}\n")
            self._findings, self._due_s = reading.findings, time.monotonic() + _REPEAT_S

    def wants_empty_door(self) -> bool:
        """Whether Enter has been pressed."""
        is_waiting = sys.stdin and sys.stdin.isatty() and select.select([sys.stdin], [], [], 0)[0]
        return bool(is_waiting and sys.stdin.readline())

    def start_afresh(self) -> None:
        say(KEEP_EMPTY)
        self._lines = 0


def _screen(reading: AimReading, tag_id: int | None) -> str:
    figures = [
        f"{'!' if one.is_good is False else ' '} {one.name:<20}{one.value:<18}good: {one.good}"
        for one in figures_of(reading, tag_id)
    ]
    advice = [textwrap.fill(one.text, 79) for one in advice_of(reading)]
    return "\n".join([*_plot(reading), *figures, "", *advice])


def _plot(reading: AimReading) -> list[str]:
    column_m = SHOWN_M / _COLUMNS
    column = np.floor(reading.ranges_m / column_m).astype(int)
    shown = (column >= 0) & (column < _COLUMNS)
    all_db, new_db = np.full((2, _COLUMNS), -np.inf)
    np.maximum.at(all_db, column[shown], reading.all_db[shown])
    np.maximum.at(new_db, column[shown], reading.new_db[shown])
    lines = ["Echo against range:  # new since the empty door   . everything"]
    for level_db in range(0, -_ROWS * _DB_A_ROW, -_DB_A_ROW):
        floor_db = level_db - _DB_A_ROW / 2
        marks = np.where(new_db > floor_db, "#", np.where(all_db > floor_db, ".", " "))
        lines.append(f"{level_db:>3} dB |{''.join(marks)}".rstrip())
    ticks = (f"{at * column_m:g} m" for at in range(0, _COLUMNS, _COLUMNS_A_TICK))
    return [*lines, " " * 8 + "".join(tick.ljust(_COLUMNS_A_TICK) for tick in ticks).rstrip()]
