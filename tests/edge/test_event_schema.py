import json
import re

import jsonschema
import pytest

from edge.events import TRACK_FIELDS, UNREAD_TAG, SetAside
from tests.support import ROOT, assert_valid_event

# The manual's own example.
READ = json.loads(
    re.search(r"```json\n(.*?)```", (ROOT / "docs/subscribing/mqtt.md").read_text(), re.S)[1]
)
NO_READ = {**READ, "type": "no_read", "id": None, "reason": "poor_fit", "detail": ""}
SPAN = {"first_time": READ["time"], "last_time": READ["time"]}
OVERFLOW = {**READ, "type": "overflow", "id": None, "count": 2, **SPAN}


@pytest.mark.parametrize(
    "event",
    [
        READ,
        {**READ, "known": False, "name": None},
        {**READ, **dict.fromkeys(TRACK_FIELDS, 0.5)},
        NO_READ,
        {**NO_READ, "reason": UNREAD_TAG},
        *({**NO_READ, "reason": reason, "ids": ["7"]} for reason in SetAside),
        OVERFLOW,
    ],
)
def test_each_kind_of_event_is_valid(event):
    assert_valid_event(event)


@pytest.mark.parametrize(
    "event",
    [
        {**READ, "id": 123456},
        {**READ, "id": "007"},
        {**READ, "id": None},
        {**READ, "seq": None},
        {**READ, "event_id": "17"},
        {**READ, "time": "2026-03-02T09:15:04+01:00"},
        {**READ, "time": "yesterdayZ"},
        {**READ, "direction": "up"},
        {**READ, "known": True},
        {**NO_READ, "id": "5"},
        {**READ, "type": "no_read", "id": None},
        {**OVERFLOW, "count": 0},
    ],
)
def test_a_wrong_event_is_not(event):
    with pytest.raises(jsonschema.ValidationError):
        assert_valid_event(event)


def test_subscribers_may_meet_new_fields():
    schema = json.loads((ROOT / "edge/event.schema.json").read_text())
    jsonschema.validate({**READ, "added_later": 1}, schema)
