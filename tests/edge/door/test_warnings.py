import pytest

from edge.config.loading import load_config
from edge.config.writing import as_toml
from edge.door.warnings import door_warnings

EYE = {"mode": "beam", "outer_pin": 17}
EPCIS = {"enabled": True, "read_point": "urn:example:door", "item_uri": "urn:example:{id}"}


@pytest.mark.parametrize(
    ("sections", "wanted"),
    [
        ({"trigger": {**EYE, "blocked_level": "high"}, "epcis": EPCIS}, None),
        ({"trigger": {"inner_pin": 17}}, 'mode = "beam"'),
        ({"trigger": EYE}, "cut cable"),
        ({"web": {"token_file": "short"}}, "token is weak"),
        ({"web": {"token_file": "long"}}, None),
        ({"web": {"token_file": "absent"}}, None),
        ({"epcis": {**EPCIS, "item_uri": "urn:epc:id:sscc:0614141.{id}"}}, None),
        ({"epcis": {**EPCIS, "item_uri": "urn:epc:id:sscc:061414112345.{id}"}}, "1048575"),
        ({"epcis": {**EPCIS, "read_point": "urn:epc:id:sgln:0614141.7.0"}}, "read_point"),
        ({"epcis": EPCIS, "items": {"file": "items.csv"}}, "a class of things"),
    ],
)
def test_what_is_frowned_on_loads_and_gives_a_warning(tmp_path, sections, wanted):
    (tmp_path / "short").write_text("x")
    (tmp_path / "long").write_text("k3-Vq_8+zT/w=41Lm")
    (tmp_path / "items.csv").write_text("id,name,uri\n1,a,https://id.gs1.org/01/09506000134352\n")
    usual = {
        "reader": {"name": "door-7"},
        "instrument": {"driver": "litevna", "port": "unused"},
        "tag": {"family": "line"},
    }
    (tmp_path / "door.toml").write_text(as_toml({**usual, **sections}))
    warnings = door_warnings(load_config(tmp_path / "door.toml"))
    assert [wanted in warning for warning in warnings] == ([True] if wanted else [])
