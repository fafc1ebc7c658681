"""Restored files wait here, each on the file system where it belongs, until all are ready."""

import filecmp
import os
import shutil
import tarfile
import time
from contextlib import ExitStack, suppress
from itertools import chain, count
from pathlib import Path
from typing import IO, Self

from edge.backup import contents
from edge.outbox.database import FILE_NAME, LOG_SUFFIXES
from edge.outbox.old_files import UNFINISHED_FILES
from edge.outbox.seq_file import SEQ_FILE_NAME
from edge.shipments.journal import JOURNAL_NAME
from edge.state_dir import move_durably, sole_use

_GO_WITH_THE_OUTBOX = (FILE_NAME, *(FILE_NAME + end for end in LOG_SUFFIXES), JOURNAL_NAME)


class Staging:
    """`places` says where each member goes. Without `move_in`, it leaves no trace."""

    def __init__(self, state_dir: Path, places: dict[str, Path]) -> None:
        self.folder = state_dir / contents.STAGING
        self._state_dir = state_dir
        self._places = places
        self._aside = state_dir / contents.SET_ASIDE / str(time.time_ns())
        self._drafts: dict[Path, Path] = {}  # by place
        self._undoing = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as undoing:
            self._undoing = undoing
            self._make_folder(self._state_dir)
            undoing.enter_context(sole_use(self._state_dir))
            shutil.rmtree(self.folder, ignore_errors=True)  # of a restore that was cut short
            self.folder.mkdir(0o700)
            undoing.callback(shutil.rmtree, self.folder, ignore_errors=True)
            self._undoing = undoing.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._undoing.close()

    def unpack(self, header: tarfile.TarInfo, source: IO[bytes]) -> None:
        if not (place := self._places.get(header.name)):
            return
        self._make_folder(place.parent)
        if header.name.startswith(contents.STATE):
            draft = self.folder / place.relative_to(self._state_dir)
            draft.parent.mkdir(parents=True, exist_ok=True)
        else:
            draft = place.with_name(f".{place.name}{contents.STAGING}")
            draft.unlink(missing_ok=True)
            self._undoing.callback(draft.unlink, missing_ok=True)
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            shutil.copyfileobj(source, file)
        with suppress(OSError):  # not every file system has modes
            draft.chmod(header.mode & 0o666 | 0o600)
        with suppress(OSError, LookupError, ValueError):  # as root, if this card has the account
            shutil.chown(draft, header.uname, header.gname)
        self._drafts[place] = draft

    def move_in(self) -> list[Path]:
        """`last-seq` first and the outbox last. Gives what it has set aside."""
        seq_file, outbox = self._state_dir / SEQ_FILE_NAME, self._state_dir / FILE_NAME
        self._drafts.pop(seq_file, None)
        self._move(self.folder / SEQ_FILE_NAME, seq_file)
        set_aside = []
        unfinished = [path.name for path in self._state_dir.glob(UNFINISHED_FILES)]
        for name in [*unfinished, *_GO_WITH_THE_OUTBOX]:
            if (self._state_dir / name).exists():
                self._make_folder(self._aside)
                (self._state_dir / name).rename(self._aside / name)
                set_aside = [self._aside]
        for place in sorted(self._drafts, key=lambda place: place == outbox):
            draft = self._drafts[place]
            if place.exists() and not filecmp.cmp(place, draft, shallow=False):
                set_aside.append(_unused_name_beside(place))
                shutil.copy2(place, set_aside[-1])
            self._move(draft, place)
        return set_aside

    def _move(self, draft: Path, place: Path) -> None:
        self._give_to_the_door(draft, place)
        move_durably(draft, place)

    def _make_folder(self, folder: Path) -> None:
        for each in [*reversed(folder.parents), folder]:
            if not each.exists():
                each.mkdir()
                self._give_to_the_door(each, each)
                self._undoing.callback(_remove_if_empty, each)

    def _give_to_the_door(self, path: Path, place: Path) -> None:
        """Under sudo, what is in the state directory must still be its owner's."""
        if os.geteuid() == 0 and self._state_dir in place.parents:
            owner = self._state_dir.stat()
            os.chown(path, owner.st_uid, owner.st_gid)


def _unused_name_beside(place: Path) -> Path:
    """What an earlier restore kept must stay too."""
    endings = chain([""], (f"-{number}" for number in count(2)))
    names = (place.with_name(f"{place.name}.{contents.SET_ASIDE}{end}") for end in endings)
    return next(name for name in names if not os.path.lexists(name))


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
