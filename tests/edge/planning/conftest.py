import json
import shlex
import sys

import pytest

from edge.cli.main import main


class Shell:
    """The real entry point, in this process and an empty folder, to spare start-ups."""

    def __init__(self, monkeypatch, capsys):
        self._monkeypatch, self._capsys = monkeypatch, capsys

    def _run(self, line, status):
        self._monkeypatch.setattr(sys, "argv", ["echodock", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        output = self._capsys.readouterr()
        assert ended.value.code == status, output.err
        return output

    def text(self, line):
        return self._run(line, 0).out

    def json(self, line):
        return [json.loads(each) for each in self.text(line + " --json").splitlines()]

    def refusal(self, line):
        return self._run(line, 2).err


@pytest.fixture
def shell(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("logging.basicConfig", lambda **options: None)
    return Shell(monkeypatch, capsys)
