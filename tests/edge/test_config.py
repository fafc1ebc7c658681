import re

import pytest

from dsp.errors import InputError
from edge.config.loading import Config, load_config
from edge.config.warnings import config_warnings
from tests.support import ROOT, refusal

LEAST = """
[reader]
name = "door-7"
state_dir = "state"
[instrument]
driver = "litevna"
port = "/dev/null"
[tag]
family = "line"
"""
WEBHOOK = "[webhook]\nurl = 'http://wms.example.com/reads'\n"
BAD_EPCIS = "[epcis]\nread_point = 'urn:epc:id:sgln:1.2.3'\nitem_uri = 'urn:x:{id}'\n"
COMMANDS = "[commands]\nenabled = true\n"


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "door.toml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


def test_defaults_and_paths_beside_the_file(tmp_path):
    config = load(tmp_path, LEAST)
    assert config.reader.state_dir == tmp_path / "state"
    assert (config.topic, config.mqtt.address) == ("echodock/door-7", ("127.0.0.1", 1883))
    assert (config.trigger.gap_s, config.reader.outbox_events) == (1.5, 1_000_000)
    assert not config.commands.enabled
    assert config.web.on_loopback


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_saved_elsewhere_reads_the_same(tmp_path, encoding, line_end):
    text = LEAST.replace("door-7", "Tür 7").replace("\n", line_end)
    assert load(tmp_path, text, encoding).reader.name == "Tür 7"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[tag]", "[mqt]\n[tag]", "mqt: unknown section (did you mean 'mqtt'?)"),
        ("[tag]", "[tag]\nsection = 8", "tag.section: unknown key (did you mean 'sections'?)"),
        ("[tag]", "[tag]\nsections = 9", "8, 12, 16, 24, 32"),
        ("driver", "drivr", "did you mean 'driver'?"),
        ("litevna", "litevan", "did you mean 'litevna'?"),
        ('name = "door-7"', "", "reader.name: must be given"),
        ("door-7", "door/7", "reader.name"),
        ("door-7", "door#", "MQTT topics"),
        ("door-7", "", "MQTT topics"),
        ("[tag]", "[trigger]\nmode = 'beam'\n[tag]", "needs outer_pin"),
        ("[tag]", "[trigger]\ngap_s = nan\n[tag]", "trigger.gap_s"),
        ("[tag]", "[lights]\nread_pin = 5\nfault_pin = 5\n[tag]", "both GPIO 5"),
        ("[tag]", "[web]\nlisten = '8380'\n[tag]", "web.listen"),
        ("[tag]", "[tag]\ndesign_ghz = 10", "design_ghz = 5.25"),
        ("[tag]", "[epcis]\nread_point = 'http://a:b/x'\n[tag]", "is no URI"),
        ("[tag]", "[webhook]\nurl = 'wms.example.com'\n[tag]", "webhook.url: should be like"),
        ("[tag]", "[webhook]\nurl = 'http://a:b@c/'\n[tag]", "no password"),
        ("[tag]", "[webhook]\ntoken_file = 't'\n[tag]", "url must be given"),
        ("[tag]", "[webhook]\nurl = 'http://c/'\nformat = 'epcis'\n[tag]", "epcis.read_point"),
        ("[tag]", f"{WEBHOOK}username = 'a:b'\n[tag]", "no colon"),
        ("[tag]", f"{WEBHOOK}username = 'a'\ntoken_header = 'b'\n[tag]", "not both"),
        ("[tag]", f"{WEBHOOK}token_header = 'X-Key: a'\n[tag]", "name alone"),
        ("[tag]", f"{WEBHOOK}token_header = 'Host'\n[tag]", "HTTP itself"),
        ("[tag]", f"{WEBHOOK}proxy = 'socks5://a:1'\n[tag]", "webhook.proxy: should be like"),
        ("[tag]", f"{WEBHOOK}proxy_password_file = 'a'\n[tag]", "USER@HOST"),
        ("[tag]", f"{WEBHOOK}set_aside_on = [200]\n[tag]", "set_aside_on"),
        pytest.param("[tag]", f"a = {'[' * 5000}\n[tag]", "nested too deeply", id="nested"),
        ("[tag]", "[tag", "line 8"),
        ("[reader]", "version = 2\n[reader]", "up to date"),
        ("[reader]", "mqtt = 5\n[reader]", "headed [mqtt]"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load(tmp_path, LEAST.replace(old, new))


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"reader\.name: unknown code page"):
        load(tmp_path, LEAST.replace("door-7", "Склад"), "cp1251")


def test_every_fault_is_named_in_one_line_with_status_2(tmp_path):
    path = tmp_path / "door.toml"
    path.write_text(LEAST + "[mqtt]\nport = 0\npassword = 'hunter2'\n[trigger]\ngap = 1\n")
    line = refusal("run", "--config", path)
    assert all(words in line for words in ("mqtt.port", "'password_file'", "'gap_s'"))
    assert "hunter2" not in line
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(
    ("more", "has_broker"),
    [("", True), (WEBHOOK, False), (WEBHOOK + "[mqtt]", True), (WEBHOOK + COMMANDS, True)],
)
def test_only_a_webhook_makes_the_broker_optional(tmp_path, more, has_broker):
    config = load(tmp_path, LEAST + more)
    assert (config.mqtt.enabled, config_warnings(config)) == (has_broker, [])


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("door-7", "dock.7", "RabbitMQ"),
        ("[tag]", "[mqtt]\nenabled = false\n[tag]", "history alone"),
        ("[tag]", f"{WEBHOOK}{COMMANDS}[mqtt]\nenabled = false\n[tag]", "need a broker"),
        ("[tag]", f"{WEBHOOK}token_file = 'door.toml'\n[tag]", "in the clear"),
        ("[tag]", f"{WEBHOOK}proxy = 'a:b@proxy:3128'\n[tag]", "proxy_password_file"),
        ("[tag]", f"{WEBHOOK}format = 'epcis'\n{BAD_EPCIS}[tag]", "no valid GS1 identifier"),
    ],
)
def test_what_is_doubtful_is_a_warning(tmp_path, old, new, warning):
    [text] = config_warnings(load(tmp_path, LEAST.replace(old, new)))
    assert warning in text


def test_a_missing_file_is_named(tmp_path):
    assert "absent.toml" in refusal("run", "--config", tmp_path / "absent.toml")


def test_every_key_is_documented():
    manual = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    sections = [kind for kind in Config.__annotations__.values() if hasattr(kind, "model_fields")]
    assert [
        key
        for kind in sections
        for key in kind.model_fields
        if not re.search(f"`{key}`|\n{key} = ", manual)
    ] == []
