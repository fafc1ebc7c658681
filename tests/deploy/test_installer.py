"""The installer, in a scratch root. A script stands in for the running systemd."""

import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from edge.config.loading import load_config
from tests.deploy.units import DEPLOY, unit_values
from tests.deploy.wheel import borrowing_environment, built_wheel, small_wheel, stub_release
from tests.support import PROJECT, program

# pip is borrowed with the other packages, which saves unpacking it into each release.
PYTHON = f"""#!/bin/sh
[ "$2" = venv ] && exec '{sys.executable}' "$@" --without-pip
exec '{sys.executable}' "$@"
"""
SYSTEMCTL = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >> calls
case $1 in
list-units) [ ! -e running ] || cat running ;;
restart) [ ! -e fails-once ] || { rm fails-once; exit 1; } ;;
esac
"""


class Scratch:
    def __init__(self, folder, wheel):
        self.folder, self.root, self.wheel = folder, folder / "root", wheel
        for name, text in {"python": PYTHON, "systemctl": SYSTEMCTL}.items():
            (folder / name).write_text(text)
            (folder / name).chmod(0o755)
        self.environment = borrowing_environment(folder / "borrowed")
        self.environment["SERVICE_MANAGER"] = str(folder / "systemctl")
        self.etc, self.state = self.root / "etc/echodock", self.root / "var/lib/echodock"

    def run(self, *arguments, status=0, source=None, script=DEPLOY / "install.sh"):
        (self.folder / "calls").write_text("")
        usual = ["--root", self.root, "--python", self.folder / "python"]
        command = [script, *usual, "--source", source or self.wheel, *arguments]
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, umask=0o077
        )
        assert done.returncode == status, done.stderr
        return done.stderr

    @property
    def calls(self):
        return (self.folder / "calls").read_text().splitlines()

    @property
    def release(self):
        [only] = (self.root / "opt/echodock/releases").iterdir()
        assert (self.root / "opt/echodock/current").resolve() == only
        return only

    def files(self, *folders):
        return {
            str(path.relative_to(self.root)): path.readlink()
            if path.is_symlink()
            else path.read_bytes()
            for folder in folders
            for path in (self.root / folder).rglob("*")
            if path.is_symlink() or path.is_file()
        }

    def account(self):
        return (self.root / "etc/passwd").read_text().split(":")


@pytest.fixture
def scratch(tmp_path_factory):
    program("systemd-sysusers")
    with tempfile.TemporaryDirectory(prefix="echodock ") as folder:
        Path(folder).chmod(0o755)  # for the service's user, which pytest's folders shut out
        yield Scratch(Path(folder), built_wheel(tmp_path_factory))


def assert_failed_upgrades_change_nothing(scratch):
    before = scratch.release, scratch.files("etc", "usr", "var")

    def fails(**how):
        complaint = scratch.run(**how)
        assert "The installed version stays in use" in complaint
        assert (scratch.release, scratch.files("etc", "usr", "var")) == before
        return complaint

    fails(source=stub_release(scratch.folder, requires=["absent"]), status=1)
    assert scratch.calls == []
    stricter = stub_release(scratch.folder, status=2)
    assert "the new version refuses" in fails(source=stricter, status=2)
    assert scratch.calls == []

    newer = Path(shutil.copytree(DEPLOY, scratch.folder / "deploy"))
    (newer / "echodock.service").write_text("[Service]\n")
    (scratch.folder / "fails-once").touch()
    fails(source=stub_release(scratch.folder), script=newer / "install.sh", status=1)
    assert [call.split()[0] for call in scratch.calls[1:]] == ["daemon-reload", "restart"] * 2
    launcher = scratch.root / "usr/local/bin/echodock"
    said = subprocess.check_output([launcher, "--version"], env=scratch.environment, text=True)
    assert said.split()[-1] == PROJECT["version"]


def test_shellcheck_finds_nothing():
    scripts = [*DEPLOY.glob("*.sh"), *DEPLOY.parent.glob("tests/vm/*.sh")]
    done = subprocess.run([program("shellcheck"), *scripts], capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_install_add_a_door_fail_to_upgrade_upgrade_and_uninstall(scratch):
    root, etc = scratch.root, scratch.etc
    scratch.run("--name", "south")
    first = scratch.release
    assert load_config(etc / "echodock.toml").reader.name == "south"
    assert "start echodock.service" in scratch.calls
    assert (root / "etc/systemd/system/multi-user.target.wants/echodock.service").is_symlink()
    assert (root / "etc/udev/rules.d/70-echodock.rules").exists()
    [executable, _, _, config] = unit_values("ExecStart")[0].split()
    credentials = [value.partition(":")[2] for value in unit_values("LoadCredential")]
    assert all((root / path[1:]).exists() for path in [executable, config, *credentials])
    assert (root / executable[1:]).stat().st_mode & stat.S_IXOTH
    assert len((etc / "web-token").read_text().strip()) >= 32
    assert {stat.S_IMODE((root / path[1:]).stat().st_mode) for path in credentials} == {0o640}
    groups = (root / "etc/group").read_text().splitlines()
    assert {g.split(":")[0] for g in groups if g.endswith(":echodock")} == {"dialout", "gpio"}
    name, _, uid, gid, *_ = scratch.account()
    assert [name] == unit_values("User")
    if os.geteuid() == 0:
        assert scratch.state.stat().st_uid == int(uid)
        assert (etc / "web-token").stat()[4:6] == (0, int(gid))

    scratch.run("add-door", "north")
    north = load_config(etc / "north.toml")
    state_dir = unit_values("StateDirectory", "echodock@.service")[0].replace("%i", "north")
    assert (north.web.listen, str(north.reader.state_dir)) == (
        "127.0.0.1:8381",
        f"/var/lib/{state_dir}",
    )
    assert (root / "var/lib" / state_dir).is_dir()
    assert "exists already" in scratch.run("add-door", "north", status=2)
    assert "called south already" in scratch.run("add-door", "south", status=2)

    (etc / "mqtt-password").write_text("secret")
    (etc / "north.toml").write_text("half edited")  # no reason to refuse an upgrade
    (scratch.state / "calibration.json").write_text("precious")
    (scratch.folder / "running").write_text(
        "echodock.service loaded\nechodock@north.service loaded"
    )
    kept = scratch.files("etc/echodock", "var")
    assert_failed_upgrades_change_nothing(scratch)
    scratch.run(source=stub_release(scratch.folder))
    assert scratch.release != first
    assert scratch.calls[-2:] == [
        "daemon-reload",
        "restart echodock.service echodock@north.service",
    ]
    assert scratch.files("etc/echodock", "var") == kept

    scratch.run("uninstall", script=scratch.release / "deploy/install.sh")
    assert "stop echodock.service echodock@north.service" in scratch.calls
    assert scratch.files("opt", "usr", "etc/systemd", "etc/udev", "etc/sysusers.d") == {}
    assert scratch.files("etc/echodock", "var") == kept
    if os.geteuid() == 0:
        (root / "var/lib/echodock-backup").mkdir()
        (etc / "north.toml").unlink()  # its state must go all the same
        scratch.run("uninstall", "--purge")
        assert [path.name for path in (root / "var/lib").iterdir()] == ["echodock-backup"]
        assert (etc.exists(), scratch.account()) == (False, [""])


def test_a_pi_gets_rpi_lgpio_and_never_the_empty_lgpio(scratch):
    (scratch.root / "etc").mkdir(parents=True)
    (scratch.root / "etc/rpi-issue").touch()
    scratch.environment["PIP_FIND_LINKS"] = scratch.folder.as_uri()
    small_wheel(scratch.folder, "rpi_lgpio", "0.6", requires=["lgpio"])
    small_wheel(scratch.folder, "lgpio", "0.0.0.2")
    assert "swig liblgpio-dev" in scratch.run(status=1)
    assert scratch.files("opt", "usr", "var") == {}

    small_wheel(scratch.folder, "lgpio", "0.2.2.0")
    with_extra = stub_release(scratch.folder, requires=['rpi-lgpio; extra == "lgpio"'])
    assert "swig" not in scratch.run(source=with_extra)
    installed = {path.name for path in scratch.release.glob("lib/*/site-packages/*gpio*")}
    assert installed == {"rpi_lgpio-0.6.dist-info", "lgpio-0.2.2.0.dist-info"}


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become the service's user")
def test_under_sudo_a_door_is_worked_on_as_its_user(scratch):
    """With a program that tells who runs it, since that user may not be able to reach Python."""
    launcher, teller = (
        scratch.root / path for path in ("usr/local/bin", "opt/echodock/current/bin")
    )
    for folder in (launcher, teller, scratch.etc):
        folder.mkdir(parents=True)
    shutil.copy(DEPLOY / "launcher.sh", launcher / "echodock")
    (teller / "echodock").write_text(
        '#!/bin/sh\necho "$(id -u) $(id -G)"\n'
        '[ -w "${LG_WD-/}" ] && cat "$CREDENTIALS_DIRECTORY/web-token"\nexit 3'
    )
    (teller / "echodock").chmod(0o755)
    (scratch.etc / "web-token").write_text("token")
    (scratch.root / "etc/passwd").write_text("echodock:x:901:902::/:/bin/false\n")
    (scratch.root / "etc/group").write_text("dialout:x:903:pi,echodock\nsudo:x:904:echodock2\n")

    def launch(*arguments):
        done = subprocess.run([launcher / "echodock", *arguments], capture_output=True, text=True)
        return done.returncode, done.stdout

    assert launch("-v", "calibrate") == (3, "901 902 903\ntoken")
    assert launch("tag", "calibrate")[1].startswith("0 ")
    assert launch("backup")[1].startswith("0 ")
    assert launch("backup")[1].endswith("token")
    assert launch("watch", "--config", "door.toml")[1].endswith("token")
    assert not launch("watch", "--host", "elsewhere")[1].endswith("token")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--family", "barcode"], "line, groove or notch"),
        (["--gpio", "wiringpi"], "lgpio, gpio or none"),
        (["--name", "a|b"], "letters, digits"),
        (["--python", "/bin/false"], "Python 3.11"),
        (["--source", "/no/such.whl"], "no such file"),
        (["--purge"], "goes with uninstall"),
        (["--name"], "needs a value"),
        (["add-door", "../north"], "letters, digits"),
        (["add-door", "north"], "not installed"),
        (["upgrade"], "unknown argument"),
    ],
)
def test_bad_usage_gets_one_line_and_changes_nothing(tmp_path, arguments, cause):
    command = [DEPLOY / "install.sh", "--root", tmp_path, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert (done.returncode, cause in line, list(tmp_path.iterdir())) == (2, True, [])
