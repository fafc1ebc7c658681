"""The real daemon, as `demo` and `rehearse` run it."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

ECHODOCK = [sys.executable, "-P", "-m", "edge"]  # -P keeps the working folder off the path
_MAX_START_S = 60.0


@contextmanager
def running_daemon(
    config_path: Path, log: IO[str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """With no `log`, it logs to our standard error."""
    arguments = [*ECHODOCK, "run", "--config", str(config_path)]
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stderr=log) as daemon:
        try:
            yield daemon
        finally:
            daemon.terminate()
            daemon.wait()  # after Ctrl-C, Popen itself would not


def while_starting(daemon: subprocess.Popen[bytes]) -> Iterator[None]:
    """Goes on until the daemon has ended, or has had time enough to start."""
    deadline_s = time.monotonic() + _MAX_START_S
    while daemon.poll() is None and time.monotonic() < deadline_s:
        yield
