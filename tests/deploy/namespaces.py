"""Namespaces of a test's own, where it may mount and make networks."""

import subprocess
from functools import cache

import pytest

from tests.support import program


@cache
def _refusal(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode and done.stderr.strip()


def unshare(kind, trial):
    """The start of a command that runs in a new namespace. Skips if `trial` fails in one."""
    command = [program("unshare"), "--map-root-user", f"--{kind}"]
    if refusal := _refusal(*command, "sh", "-c", trial):
        pytest.skip(f"no {kind} namespace can be made here: {refusal}")
    return command


def after_mounting(script):
    """The start of a command that runs once `script` has changed its mounts."""
    start = unshare("mount", "mount -t tmpfs none /tmp")
    return [*start, "sh", "-ec", f'{script}\nexec "$@"', "sh"]
