"""What kill -9 cannot show: writes that were never synced, and a wall clock that jumps."""

import shutil
import subprocess
import time
from datetime import datetime
from pathlib import Path

import pytest

from tests.support import program


@pytest.fixture
def door(make_door, tmp_path):
    library = tmp_path / "harsh_world.so"
    source = Path(__file__).parent / "harsh_world.c"
    subprocess.run([program("gcc"), "-shared", "-fPIC", "-o", library, source], check=True)
    door = make_door(trigger={"gap_s": 30})
    door.environment["LD_PRELOAD"] = str(library)
    return door


def test_every_recorded_event_survives_a_power_cut(door, broker, listener, tmp_path):
    card = tmp_path / "card"
    card.mkdir()
    door.environment["CARD"] = str(card)
    broker.stop()
    door.start()
    for tag_id in (1, 2, 3):
        door.scene.place_tag(tag_id)
        door.wait(lambda line=f"read {tag_id}\n": line in door.log, "the read")
    door.kill()
    door.scene.place_prop("empty")

    shutil.rmtree(door.state_dir)
    (card / "outbox.sqlite3-journal").unlink(missing_ok=True)  # its removal was synced
    card.rename(door.state_dir)
    del door.environment["CARD"]
    broker.start()
    door.start_reading()
    door.await_events(3)
    door.pass_tag(4)
    assert [(event["seq"], event["id"]) for event in listener.events] == [
        (n, str(n)) for n in (1, 2, 3, 4)
    ]


def test_clock_steps_neither_split_a_passage_nor_stall_the_door(door, listener, tmp_path):
    step = tmp_path / "step"
    door.environment["CLOCK_STEP"] = str(step)
    door.start_reading()
    door.scene.place_tag(1)
    door.await_events(1)
    for seconds in (86400, -86400):
        step.write_text(str(seconds))
        time.sleep(0.5)
    door.simulator.plug()
    door.pass_tag(2)
    assert listener.ids == [1, 2]
    first, second = listener.events
    elapsed = datetime.fromisoformat(second["time"]) - datetime.fromisoformat(first["time"])
    assert elapsed.days == -1
    assert second["uptime_s"] > first["uptime_s"]


def test_an_event_of_1970_is_dated_once_the_clock_is_set(door, broker, tmp_path):
    step = tmp_path / "step"
    step.write_text(str(100 - int(started_s := time.time())))
    door.environment["CLOCK_STEP"] = str(step)
    broker.stop()
    door.start()
    door.scene.place_tag(1)
    door.wait(lambda: "read 1\n" in door.log, "the read")
    read_by_s = time.time()
    step.write_text("0")
    broker.start()
    [event] = door.await_events(1)
    assert started_s < datetime.fromisoformat(event["time"]).timestamp() < read_by_s
    assert event["uncorrected_time"].startswith("1970")
