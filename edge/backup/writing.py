"""Writes a backup while the door runs. It takes none of the daemon's locks."""

import io
import os
import sqlite3
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from dsp.errors import InputError
from edge.backup import contents
from edge.backup.contents import Manifest
from edge.backup.reading import begins_as_backup
from edge.config.loading import load_config
from edge.outbox.database import FILE_NAME, connect, connect_to_read
from edge.outbox.store import Store
from edge.state_dir import REFUSED_PASSAGES, move_durably

_SECRET_KEYS = ("password_file", "token_file", "key_file")
_DRAFT_PREFIX = ".echodock-backup-"
_QUICKEST_COMPRESSION = 1


class Written(NamedTuple):
    manifest: Manifest
    last_seq: int
    files: list[Path]


def write_backup(config_path: Path, output: Path, with_secrets: bool) -> Written:
    config = load_config(config_path)
    state_dir = config.reader.state_dir
    if not os.access(state_dir, os.R_OK | os.X_OK):
        raise InputError(
            f"cannot read the state directory {state_dir}: is it there, is sudo needed?"
        )
    _require_replaceable(output)
    named = {contents.NAMED + key: path for key, path in contents.named_files(config).items()}
    secrets = {name: path for name, path in named.items() if _is_secret(name, path)}
    secrets.update(_credentials(config_path))
    members = {contents.CONFIG: config_path, **named, **secrets}
    taken = {path.resolve() for path in [*members.values(), output]}
    members.update(_state_files(state_dir, taken))
    left_out = [] if with_secrets else list(secrets)
    members = {name: path for name, path in members.items() if name not in left_out}
    manifest = Manifest(
        reader=config.reader.name,
        time=datetime.now(UTC),
        config_path=config_path.absolute(),
        secrets_left_out=tuple(name.partition("/")[2] for name in left_out),
    )
    # Beside the output: /tmp may be in memory, and a history is large.
    with tempfile.TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=output.parent) as scratch:
        draft = Path(scratch, "backup")
        draft.touch(0o600)
        last_seq = _pack(draft, manifest, members, state_dir / FILE_NAME)
        move_durably(draft, output)
    return Written(manifest, last_seq, list(members.values()))


def _require_replaceable(output: Path) -> None:
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {output.parent}")
    if output.exists():
        if not output.is_file():
            raise InputError(f"{output} is no ordinary file")
        if output.stat().st_size and not begins_as_backup(output):
            raise InputError(f"{output} exists and is no backup, so it is left alone")


def _is_secret(name: str, path: Path) -> bool:
    """A certificate's file may hold its key too."""
    if name.endswith(_SECRET_KEYS):
        return True
    return name.endswith(("cert_file", "ca_file")) and b"PRIVATE KEY" in path.read_bytes()


def _credentials(config_path: Path) -> Iterator[tuple[str, Path]]:
    for name in contents.CREDENTIAL_NAMES:
        path = contents.credentials_folder(config_path) / name
        if path.is_file() and path.stat().st_size:
            yield contents.CREDENTIALS + name, path


def _state_files(state_dir: Path, taken: set[Path]) -> Iterator[tuple[str, Path]]:
    """All but the outbox, which cannot be copied as a plain file while it is in use."""
    left_out = (
        FILE_NAME,
        _DRAFT_PREFIX,
        contents.STAGING,
        contents.SET_ASIDE,
        f"{REFUSED_PASSAGES}/",
    )
    for path in sorted(state_dir.rglob("*")):
        name = path.relative_to(state_dir).as_posix()
        if path.is_file() and not name.startswith(left_out) and path.resolve() not in taken:
            yield contents.STATE + name, path


def _pack(draft: Path, manifest: Manifest, members: dict[str, Path], outbox: Path) -> int:
    """Gives the last `seq`."""
    with tarfile.open(draft, "w:gz", compresslevel=_QUICKEST_COMPRESSION) as archive:
        text = manifest.model_dump_json(indent=1).encode()
        header = tarfile.TarInfo(contents.MANIFEST)
        header.size, header.mtime = len(text), manifest.time.timestamp()
        archive.addfile(header, io.BytesIO(text))
        for name, path in members.items():
            # A file of the state may go meanwhile, as a draft does when it is moved into place.
            with suppress(*[FileNotFoundError] if name.startswith(contents.STATE) else []):
                _add(archive, name, path)
        if not outbox.exists():
            return 0
        # The outbox comes last, so that it has every event that the other files know of.
        last_seq = _snapshot(outbox, snapshot := draft.with_name(FILE_NAME))
        _add(archive, contents.STATE + FILE_NAME, snapshot)
    return last_seq


def _add(archive: tarfile.TarFile, name: str, path: Path) -> None:
    with path.open("rb") as file:
        header = archive.gettarinfo(arcname=name, fileobj=file)
        header.type, header.linkname = tarfile.REGTYPE, ""  # also for a file that is named twice
        header.size = os.fstat(file.fileno()).st_size
        archive.addfile(header, file)


def _snapshot(outbox: Path, copy: Path) -> int:
    try:
        with closing(connect_to_read(outbox)) as source, closing(connect(copy)) as target:
            source.backup(target)
        with closing(Store(copy, read_only=True)) as store:
            return store.ledger.last_seq
    except sqlite3.Error as error:
        raise InputError(f"cannot copy {outbox}: {error}") from None
