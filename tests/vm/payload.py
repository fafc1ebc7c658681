"""The disk that takes the place of a network: both releases, and every wheel that they need."""

import shutil
import subprocess
import sys
import zipfile

from tests.deploy.wheel import stub_release
from tests.support import ROOT, program

RELEASED = "64891e7"
PIP = (sys.executable, "-m", "pip", "--quiet", "--quiet")


def _output(*command, **options):
    return subprocess.check_output(command, cwd=ROOT, **options)


def _lighten(wheel, copy):
    """Uncompressed and without its own tests, since unpacking is most of an emulated install."""
    with zipfile.ZipFile(wheel) as whole, zipfile.ZipFile(copy, "w") as light:
        for member in whole.infolist():
            if "/tests/" not in member.filename:
                light.writestr(member, whole.read(member), zipfile.ZIP_STORED)


def make_payload(parts, folder):
    tree = folder / "payload"
    (tree / "old").mkdir(parents=True)
    _output("tar", "-xC", tree / "old", input=_output("git", "archive", RELEASED))
    listed = _output("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in filter(None, listed.decode().split("\0")):
        if (ROOT / name).is_file():
            (tree / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tree / "new" / name)
    # It imports, and accepts any configuration, so the installer learns of it only from systemd.
    stub_release(tree)

    # The guest's Python is this machine's system one.
    version = _output("/usr/bin/python3", "-V", text=True).split()[1]
    for release in ("old", "new"):
        _output(
            *(*PIP, "download", "--only-binary=:all:"),
            *("--python-version", version, "--dest", parts / "wheels"),
            *(f"{tree / release}[lgpio]", "hatchling"),
        )
    (tree / "wheels").mkdir()
    for wheel in (parts / "wheels").glob("*.whl"):
        _lighten(wheel, tree / "wheels" / wheel.name)
    _output(*PIP, "wheel", "--no-deps", "--wheel-dir", tree / "built", tree / "new")
    for path in (*parts.glob("*.ko"), ROOT / "tests/vm/equip.sh"):
        shutil.copy(path, tree)
    image = folder / "payload.ext4"
    _output(program("mke2fs"), "-q", "-t", "ext4", "-d", tree, image, "1G")
    shutil.rmtree(tree)
    return image
