"""The folder in which a door keeps its outbox, history and calibration."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dsp.errors import InputError

REFUSED_PASSAGES = "refused-passages"  # a folder in it, for those that a calibration could not use


def make_state_dir(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the state directory {folder}: {error.strerror}") from None


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Locks the folder itself: that needs no disk space, and a crash leaves nothing stale."""
    make_state_dir(folder)
    if not os.access(folder, os.W_OK) and not os.statvfs(folder).f_flag & os.ST_RDONLY:
        raise InputError(f"this user may not write to the state directory {folder}")
    with _opened(folder) as descriptor:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another echodock is using the state directory {folder}") from None
        yield


def is_in_use(folder: Path) -> bool | None:
    """None if this user cannot tell. It holds the lock for an instant."""
    try:
        with _opened(folder) as descriptor:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except PermissionError:
        return None
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def replace_durably(path: Path, text: str) -> None:
    """After a power cut the file is the old one or the new one, whole."""
    draft = path.with_name(f"{path.name}.new")
    draft.write_text(text)
    move_durably(draft, path)


def move_durably(draft: Path, path: Path) -> None:
    """Within one file system."""
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(path)
    with _opened(path.parent) as descriptor:
        os.fsync(descriptor)
