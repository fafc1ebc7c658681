"""The real entry point, run in this process to save the time that imports take."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest

from edge.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    errors: list[str]

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def echodock(*arguments):
    with (
        mock.patch.object(sys, "argv", ["echodock", *map(str, arguments)]),
        mock.patch("logging.basicConfig"),  # its handler would outlive the redirection
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Outcome(ended.value.code, out.getvalue(), errors.getvalue().splitlines())


def records(*arguments):
    outcome = echodock(*arguments, "--json")
    assert outcome.status == 0, outcome
    return outcome.records


def refused(*arguments):
    """The one line with which the command refuses."""
    outcome = echodock(*arguments)
    assert outcome.status == 2, outcome
    [line] = outcome.errors
    return line
