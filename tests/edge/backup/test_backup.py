import gzip
import io
import json
import os
import random
import tarfile
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from edge.backup import staging
from edge.config.writing import as_toml
from edge.outbox.history import Query
from edge.outbox.outbox import Outbox
from edge.state_dir import sole_use
from edge.status import Status
from tests.edge.delivery import ENVELOPE, drain, drain_webhook, field, reads, summary
from tests.edge.in_process import records, refused

SECTIONS = {
    "reader": {"name": "door-7", "state_dir": "state"},
    "instrument": {"driver": "litevna", "port": "/dev/null"},
    "tag": {"family": "line"},
    "mqtt": {"username": "door", "password_file": "state/password", "cert_file": "door.pem"},
    "items": {"file": "lists/items.csv"},
}
FILES = {
    "door.toml": as_toml(SECTIONS),
    "lists/items.csv": "id,name\n1,Cage\n",
    "state/calibration.json": "{}",
    "state/shipment.journal": "open",
    "state/uwb/anything.npz": "at all",
}
SECRETS = {"state/password": "hunter2", "web-token": "hunter3", "door.pem": "PRIVATE KEY hunter4"}


def opened(card):
    status = Status("door-7", "line")
    return closing(Outbox(card / "state", 1000, ENVELOPE, status, for_webhook=True))


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def old(tmp_path):
    for name, text in {**FILES, **SECRETS}.items():
        (tmp_path / "old" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "old" / name).write_text(text)
    return tmp_path / "old"


@pytest.fixture
def backup(old, tmp_path):
    """Made while the door runs, which then goes on to event 5."""
    with opened(old) as outbox:
        outbox.record(reads(1))
        outbox.record_summary(summary("truck"))
        drain(outbox)
        outbox.record(reads(2))
        drain_webhook(outbox)
        outbox.record(reads(3))
        [said] = records("backup", "--config", old / "door.toml", "-o", tmp_path / "backup")
        assert said["last_seq"] == 3
        outbox.record(reads(4, 5))
    return tmp_path / "backup"


@pytest.fixture
def new(tmp_path):
    return tmp_path / "new"


def restoring(backup, card, *options):
    return ["restore", backup, "--config", card / "door.toml", *options]


def test_all_but_the_secrets_comes_back_and_no_seq_is_reused(backup, new):
    [said] = records(*restoring(backup, new))
    assert {name: (new / name).read_text() for name in FILES} == FILES
    assert b"hunter" not in gzip.decompress(backup.read_bytes())
    assert set(said["secrets_left_out"]) == {str(new / name) for name in SECRETS}
    with opened(new) as outbox:
        outbox.record(reads(6))
        assert field(drain(outbox), "seq") == [2, 3, said["next_seq"]]
        assert field(drain_webhook(outbox), "id") == ["3", "6"]
        assert field(outbox.history.events(Query()), "id") == ["1", "2", "3", "6"]
        assert field(outbox.history.summaries(), "shipment") == ["truck"]
    assert said["next_seq"] > 1_000_000


def test_secrets_come_back_when_asked_for(old, new, tmp_path):
    (old / "web-token").chmod(0o640)
    records("backup", "--config", old / "door.toml", "-o", tmp_path / "all", "--with-secrets")
    records(*restoring(tmp_path / "all", new))
    assert {name: (new / name).read_text() for name in SECRETS} == SECRETS
    modes = [path.stat().st_mode & 0o777 for path in (tmp_path / "all", new / "web-token")]
    assert modes == [0o600, 0o640]


def repacked(backup, change):
    with tarfile.open(backup) as archive:
        members = {member.name: archive.extractfile(member).read() for member in archive}
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, data in change(members).items():
            header = tarfile.TarInfo(name)
            header.size = len(data)
            archive.addfile(header, io.BytesIO(data))
    return packed.getvalue()


def with_manifest(backup, **fields):
    def change(members):
        manifest = {**json.loads(members["echodock-backup.json"]), **fields}
        return {**members, "echodock-backup.json": json.dumps(manifest).encode()}

    return repacked(backup, change)


def unpacked(data):
    """A changed byte may only point a back-reference at other zeros, which damages nothing."""
    try:
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        return None


def test_a_damaged_or_foreign_file_changes_nothing(backup, old, new, tmp_path):
    whole, rng = backup.read_bytes(), random.Random(1)
    flips = [*rng.sample(range(30, len(whole) - 12), 15), len(whole) - 6]
    flipped = [whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :] for at in flips]
    bad_files = [
        *(data for data in flipped if unpacked(data) != unpacked(whole)),
        *(whole[:length] for length in (0, 1, 100, len(whole) // 2, len(whole) - 1)),
        b"id,name\n",
        gzip.compress(b"junk" * 1000),
        repacked(backup, lambda members: {"readme": b"hello"}),
        repacked(backup, lambda members: {**members, "state/../../escaped": b""}),
        repacked(backup, lambda members: {**members, "state/outbox.sqlite3": b"junk" * 2000}),
        repacked(backup, lambda members: {**members, "config.toml": b"[reader"}),
        with_manifest(backup, version=2),
    ]
    for data in bad_files:
        backup.write_bytes(data)
        before = tree(tmp_path)
        line = refused(*restoring(backup, new))
        refused(*restoring(backup, old, "--force"))
        assert tree(tmp_path) == before
    assert "format 2" in line


def test_a_door_that_runs_or_has_events_is_not_overwritten_unasked(backup, old):
    with sole_use(old / "state"):
        assert "stop it first" in refused(*restoring(backup, old, "--force"))
    assert "--force" in refused("restore", backup)
    (old / "door.toml").write_text(FILES["door.toml"] + "# newer")
    [said] = records("restore", backup, "--force", "--last-seq", 4)
    assert said["next_seq"] == 6  # it knows better
    outbox, config = said["set_aside"]
    assert (Path(outbox, "outbox.sqlite3").exists(), config) == (
        True,
        str(old / "door.toml.before-restore"),
    )


def test_an_older_backup_skips_further_and_a_wrong_clock_is_refused(backup, new):
    backup.write_bytes(with_manifest(backup, time="2999-01-01T00:00:00Z"))
    assert "--last-seq" in refused(*restoring(backup, new))
    backup.write_bytes(with_manifest(backup, time="2025-01-01T00:00:00Z"))
    assert records(*restoring(backup, new))[0]["next_seq"] > 100_000_000


def test_a_configuration_that_is_kept_says_where_things_go(backup, new, tmp_path):
    new.mkdir()
    (tmp_path / "shared.csv").write_text("another's")
    changes = {"reader": {"name": "door-7", "state_dir": "s"}, "items": {"file": "../shared.csv"}}
    (new / "door.toml").write_text(text := as_toml({**SECTIONS, **changes}))
    [said] = records(*restoring(backup, new, "--keep-config"))
    assert ((new / "door.toml").read_text(), (new / "s/calibration.json").exists()) == (text, True)
    assert ((tmp_path / "shared.csv").read_text(), len(said["left_alone"])) == ("another's", 1)


@pytest.mark.parametrize("moves", [1, 3, 6])
def test_a_restore_that_is_cut_short_reuses_no_seq_and_can_be_run_again(
    backup, new, monkeypatch, moves
):
    move, left = staging.move_durably, iter(range(moves))

    def failing(draft, place):
        if next(left, None) is None:
            raise OSError("the power is off")
        move(draft, place)

    with monkeypatch.context() as patch:
        patch.setattr(staging, "move_durably", failing)
        refused(*restoring(backup, new))
    assert int((new / "state/last-seq").read_text()[2:]) > 1_000_000
    records(*restoring(backup, new))
    with opened(new) as outbox:
        assert field(drain(outbox), "seq") == [2, 3]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_under_sudo_the_state_stays_the_services(backup, new):
    (new / "state").mkdir(parents=True)
    os.chown(new / "state", 321, 654)
    records(*restoring(backup, new))
    assert {(path.stat().st_uid, path.stat().st_gid) for path in tree(new / "state")} == {
        (321, 654)
    }


def test_backup_overwrites_only_a_backup(backup, old):
    command = ["backup", "--config", old / "door.toml", "-o"]
    assert records(*command, backup)[0]["last_seq"] == 5
    whole = backup.read_bytes()
    for other in [
        FILES["door.toml"].encode(),
        b"\x1f\x8b",
        gzip.compress(b""),
        gzip.compress(b"id,name\n" * 1000),
        repacked(backup, lambda members: {}),
        repacked(backup, lambda members: {"photo.jpg": b"...", **members}),
        repacked(backup, lambda members: {"echodock-backup.json": b"[" * 100_000}),
    ]:
        (photos := backup.with_name("photos.tar.gz")).write_bytes(other)
        assert "left alone" in refused(*command, photos)
        assert photos.read_bytes() == other
    for ours in (with_manifest(backup, version=2), whole[:-50], b""):
        backup.write_bytes(ours)
        assert records(*command, backup)[0]["last_seq"] == 5


def test_a_second_restore_keeps_what_the_first_set_aside(backup, old):
    for note in ("# first", "# second"):
        (old / "door.toml").write_text(FILES["door.toml"] + note)
        records("restore", backup, "--force")
    kept = sorted(old.glob("door.toml.before-restore*"))
    assert [path.read_text().rpartition("# ")[2] for path in kept] == ["first", "second"]
