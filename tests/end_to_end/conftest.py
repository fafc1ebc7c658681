from contextlib import ExitStack, closing

import pytest

from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from tests.end_to_end.door import Door
from tests.support import assert_valid_event, program


@pytest.fixture
def broker(tmp_path):
    program("mosquitto")
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def listener(broker):
    with closing(Listener(broker.port)) as listener:
        yield listener


@pytest.fixture
def make_door(tmp_path, broker, listener):
    """Makes a door, not yet started. Afterwards every event must fit the schema."""
    doors = []
    with ExitStack() as stack:

        def make(firmware=None, **sections):
            folder = tmp_path / f"door{len(doors)}"
            doors.append(
                stack.enter_context(Door(folder, broker.port, listener, firmware, **sections))
            )
            return doors[-1]

        yield make
    for door in doors:
        assert "Traceback" not in door.log, door.log
        for event in door.listener.events:
            assert_valid_event(event)
