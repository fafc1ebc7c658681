"""Helpers for all tests."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ECHODOCK = [sys.executable, "-m", "edge"]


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


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout_s=60):
    """The first true value of `condition()`. The limit only ends a hang: it measures nothing."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value
