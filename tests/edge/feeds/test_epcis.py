import json
import re
import time
import tomllib
from typing import get_args

import pytest

from edge.config.sections import EpcisSection
from edge.feeds.epcis import object_event, redated
from tests.edge.feeds.schemas import epcis_validator
from tests.support import ROOT

KEYS = {"read_point": "urn:example:door-7", "item_uri": "https://example.com/obj/{id}"}
READ = {
    "event_id": "6f1c1c0e-8a52-4d0b-9d56-2f1f3c7a9b10",
    "time": "2026-03-02T08:15:04.120Z",
    "id": "42",
    "direction": "in",
}


@pytest.fixture
def set_zone():
    with pytest.MonkeyPatch.context() as patch:
        yield lambda zone: (patch.setenv("TZ", zone), time.tzset())
    time.tzset()


@pytest.mark.parametrize(
    ("direction", "keys", "step"),
    [
        ("in", {}, "arriving"),
        ("out", {}, "departing"),
        ("out", {"biz_step_out": "shipping"}, "shipping"),
        (None, {}, "left out"),
        (None, {"biz_step_unknown": "inspecting"}, "inspecting"),
    ],
)
def test_the_step_follows_the_direction(direction, keys, step):
    event = object_event(EpcisSection(**KEYS, **keys), {**READ, "direction": direction}, None)
    assert event.get("bizStep", "left out") == step
    assert event["epcList"] == ["https://example.com/obj/42"]


def test_every_step_is_valid_and_the_check_can_fail():
    validator = epcis_validator()
    for step in [None, *get_args(EpcisSection.model_fields["biz_step_in"].annotation)]:
        settings = EpcisSection(**KEYS, biz_step_unknown=step)
        validator.validate(object_event(settings, {**READ, "direction": None}, None))
    assert not validator.is_valid(object_event(settings, READ, "2A7F"))


@pytest.mark.parametrize(
    ("zone", "offset"),
    [("UTC0", "+00:00"), ("NST3:30", "-03:30"), ("CET-1CEST,M2.1.0,M4.1.0", "+02:00")],
)
def test_the_offset_is_the_doors_at_the_time_of_the_read(set_zone, zone, offset):
    set_zone(zone)
    assert object_event(EpcisSection(**KEYS), READ, None)["eventTimeZoneOffset"] == offset


def test_the_manuals_settings_give_the_manuals_event(set_zone):
    set_zone("CET-1")
    manual = (ROOT / "docs/subscribing/feeds.md").read_text().partition("## EPCIS")[2]
    keys, shown = re.findall(r"```(?:toml|json)\n(.*?)```", manual, re.DOTALL)[:2]
    settings = EpcisSection.checked(tomllib.loads(keys)["epcis"])
    assert object_event(settings, READ, "urn:epc:id:grai:4012345.55555.987") == json.loads(shown)


def test_a_time_from_an_unset_clock_is_marked_until_it_is_corrected():
    early = {**READ, "time": "1970-01-01T00:00:41.000Z", "clock_synced": False}
    event = object_event(EpcisSection(**KEYS), early, None)
    assert event["echodock:clockSynced"] is False
    assert redated(event, READ["time"]) == object_event(EpcisSection(**KEYS), READ, None)
    epcis_validator().validate(event)


@pytest.mark.parametrize(
    ("keys", "uri"),
    [
        ({}, "urn:echodock:shipment:Tour%207%2F%C3%BC"),
        ({"shipment_uri": "https://a.example/{shipment}"}, "https://a.example/Tour%207%2F%C3%BC"),
    ],
)
def test_the_shipment_is_the_business_transaction(keys, uri):
    read = {**READ, "shipment": "Tour 7/ü", "expected": False}
    event = object_event(EpcisSection(**KEYS, **keys), read, None)
    assert event["bizTransactionList"] == [{"bizTransaction": uri}]
    assert event["echodock:expected"] is False
    epcis_validator().validate(event)
