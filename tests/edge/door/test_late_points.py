"""A LiteVNA's driver holds its points back while it learns the instrument's pace afresh."""

import pytest

from dsp.capture import Stream
from tests.edge.door.live_door import PALLET, settled


@pytest.mark.parametrize(("late_s", "outcome"), [(1, "7"), (4.5, "no_capture")])
def test_a_passage_waits_a_while_for_its_points(late_s, outcome):
    door = settled("litevna")
    door.send([7], **PALLET)
    held = []
    door.capture = lambda capture=door.capture: held.append(capture())
    for is_blocked in (False, True):
        while any(door.blocked().values()) == is_blocked:
            door.run(0.1)
    door.run(late_s)
    door.capture = lambda: Stream.joined(held)
    door.run(0.05)
    del door.capture
    door.run(0.1)
    assert door.outcomes[0] == (outcome, "in")
