"""Builds the wheel, and lends a fresh environment the dependencies that are already installed."""

import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from tests.support import ROOT


def built_wheel(tmp_path_factory):
    """By way of the source distribution, so that both must be whole. Built once a process."""
    folder = tmp_path_factory.getbasetemp() / "dist"
    if not folder.exists():
        isolation = ["--no-isolation"] if find_spec("hatchling") else []
        build = [sys.executable, "-m", "build", *isolation, "--outdir", folder, ROOT]
        done = subprocess.run(build, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    [wheel] = folder.glob("*.whl")
    return wheel


def borrowing_environment(folder):
    """Variables under which Python sees every installed package but echodock, and pip no index."""
    folder.mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "echodock" not in entry.name and entry.suffix != ".pth":
            (folder / entry.name).symlink_to(entry)
    variables = {"PYTHONPATH": str(folder), "PIP_NO_INDEX": "1", "PIP_COMPILE": "0"}
    variables["PYTHONDONTWRITEBYTECODE"] = ""  # compile only what runs, and only once
    return {**os.environ, **variables}
