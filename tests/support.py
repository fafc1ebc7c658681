"""Helpers for all tests."""

import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import pytest

from benchmarks.rig.door import ECHODOCK
from benchmarks.rig.waiting import wait_for as wait_for
from edge.mqtt.embedded_broker import free_port as free_port

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def run_echodock(*arguments, **options):
    """Run the real command. Whatever happens, it must not show a traceback."""
    options.setdefault("timeout", 150)
    done = subprocess.run(
        [*ECHODOCK, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def echodock_json(*arguments, status=0, **options):
    done = run_echodock(*arguments, "--json", **options)
    assert done.returncode == status, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def refusal(*arguments, **options):
    """The one line with which the command refuses."""
    done = run_echodock(*arguments, **options)
    assert done.returncode == 2, done.stderr
    [line] = done.stderr.splitlines()
    return line


def outside_file(relative):
    """A reference file kept outside the repository, in ECHODOCK_SHARED or else ../shared."""
    path = Path(os.environ.get("ECHODOCK_SHARED", ROOT.parent / "shared")) / relative
    if not path.exists():
        pytest.skip(f"{relative} is kept outside the repository and is absent here")
    return path


def program(name):
    """A program's path. Without it the test skips, or under CI fails."""
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def assert_valid_event(event):
    schema = json.loads((ROOT / "edge/event.schema.json").read_text())
    # Subscribers must allow new fields; we must send none that the schema does not describe.
    strict = {**schema, "additionalProperties": False}
    jsonschema.validate(event, strict, format_checker=jsonschema.FormatChecker())
