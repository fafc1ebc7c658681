"""A program that keeps running while a test reads what it prints."""

import subprocess
from contextlib import contextmanager

from tests.support import wait_for


class Follower:
    def __init__(self, command, folder):
        self._output, self._errors = folder / "follower.out", folder / "follower.err"
        with self._output.open("w") as output, self._errors.open("w") as errors:
            self.process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)

    @property
    def lines(self):
        return self._output.read_text().split("\n")[:-1]

    @property
    def errors(self):
        return self._errors.read_text()

    def await_lines(self, count):
        wait_for(lambda: len(self.lines) >= count, f"{count} lines")
        return self.lines

    def await_error(self, text):
        wait_for(lambda: text in self.errors or self.process.poll() is not None, repr(text))
        assert text in self.errors


@contextmanager
def following(command, folder):
    follower = Follower(command, folder)
    try:
        yield follower
    finally:
        follower.process.kill()
        follower.process.wait()
    assert "Traceback" not in follower.errors
