"""Builds the wheel, and lends a fresh environment the dependencies that are already installed."""

import os
import subprocess
import sys
import sysconfig
import zipfile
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


def small_wheel(folder, name, version, requires=(), files=None):
    path = folder / f"{name}-{version}-py3-none-any.whl"
    about = [f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\nProvides-Extra: lgpio\n"]
    about += [f"Requires-Dist: {requirement}\n" for requirement in requires]
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr(f"{info}/METADATA", "".join(about))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
        for member, text in (files or {}).items():
            wheel.writestr(member.replace("INFO", info), text)
    return path


def stub_release(folder, status=0, requires=()):
    """An echodock whose every command ends with this status. It installs in no time."""
    files = {
        "edge/daemon.py": f"def main(): return {status}",
        "edge/discovery/advertiser.py": "",
        "INFO/entry_points.txt": "[console_scripts]\nechodock = edge.daemon:main",
    }
    return small_wheel(folder, "echodock", "9", requires, files)
