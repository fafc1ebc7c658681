"""Whether the user that runs the daemon can reach its files and its port."""

import grp
import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edge.doctor.finding import Finding, failed, ok
from edge.doctor.site import Site

_READ_WRITE = os.R_OK | os.W_OK
_NO_GROUP = "give the port to the group 'dialout' with a udev rule, as in 70-echodock.rules"


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if os.path.lexists(place))


def check_permissions(site: Site) -> Iterator[Finding]:
    """Root may do anything, so for root the question is put as the state directory's owner."""
    state_dir = site.config.reader.state_dir
    if site.running is None:  # giving it to this user would take it from the daemon
        yield failed(f"this user may not look into {state_dir}", "run doctor with sudo")
        return
    uid = os.geteuid() or (state_dir.stat().st_uid if state_dir.is_dir() else 0)
    user = _user(uid)
    needs = list(_needs(site, user.pw_name))
    with _acting_as(user):
        denied = [
            failed(
                f"{user.pw_name} may not {'write to' if mode & os.W_OK else 'read'} {path}", cure
            )
            for path, mode, cure in needs
            if not os.access(path, mode, effective_ids=True)
        ]
    if not os.path.isdir(blocker := nearest_existing(state_dir)):  # noqa: PTH112 (never raises)
        yield failed(f"{blocker} is no directory", "move it away, or change reader.state_dir")
    else:
        yield from denied or [ok(f"{user.pw_name} can use the state directory, files and port")]


def _needs(site: Site, user: str) -> Iterator[tuple[Path, int, str]]:
    """Each path that exists, the access that the daemon needs, and how to give it."""
    config = site.config
    state_dir = config.reader.state_dir
    own_it = f"sudo mkdir -p {state_dir} && sudo chown -R {user}: {state_dir}"
    folder = nearest_existing(state_dir)
    with suppress(OSError):
        if not os.statvfs(folder).f_flag & os.ST_RDONLY:  # that is the disk's fault
            yield folder, _READ_WRITE | os.X_OK, own_it
            for path in [*state_dir.glob("outbox.sqlite3*"), *state_dir.glob("last-seq")]:
                yield path, _READ_WRITE, own_it
    for path in state_dir.glob("calibration.json"):
        yield path, os.R_OK, own_it
    mqtt = config.mqtt
    named = (mqtt.password_file, mqtt.ca_file, mqtt.cert_file, mqtt.key_file)
    for file in (site.config_path, *named, config.web.token_file, config.items.file):
        if file and os.path.lexists(file):
            yield file, os.R_OK, f"sudo chgrp {user} {file} && sudo chmod g+r {file}"
    with suppress(OSError, KeyError):
        if site.device:
            group = grp.getgrgid(site.device.stat().st_gid).gr_name
            join = f"sudo usermod -aG {group} {user}, then restart the daemon"
            yield site.device, _READ_WRITE, join if group != "root" else _NO_GROUP


def _user(uid: int) -> pwd.struct_passwd:
    try:
        return pwd.getpwuid(uid)
    except KeyError:
        return pwd.struct_passwd((str(uid), "", uid, uid, "", "", ""))


@contextmanager
def _acting_as(user: pwd.struct_passwd) -> Iterator[None]:
    if user.pw_uid == os.geteuid():
        yield
        return
    gid, groups = os.getegid(), os.getgroups()
    os.initgroups(user.pw_name, user.pw_gid)
    os.setegid(user.pw_gid)
    os.seteuid(user.pw_uid)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(gid)
        os.setgroups(groups)
