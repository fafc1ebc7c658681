import dataclasses
import importlib
import inspect
import pickle
import pkgutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from dsp.capture import Sweep
from dsp.family import Reader
from dsp.moves.table import MOVES
from dsp.uwb.imaging.track import Track
from edge.mqtt.feeds import Feed, OutgoingMessage, StatusFeed
from tests.support import ROOT


@pytest.mark.parametrize("old", [old for old in MOVES if ":" not in old])
def test_an_old_module_offers_what_its_successor_defines(old):
    old_module, new_module = map(importlib.import_module, (old, MOVES[old]))
    for name, thing in vars(new_module).items():
        is_own = getattr(thing, "__module__", None) == MOVES[old]
        if is_own and not name.startswith("_") and f"{old}:{name}" not in MOVES:
            offered = getattr(old_module, name)
            assert offered is thing or offered.__bases__ == (thing,)


def test_every_other_row_leads_somewhere():
    for old, new in MOVES.items():
        place, _, keyword = old.removesuffix(")").partition("(")
        found = pkgutil.resolve_name(place)
        if keyword:
            assert keyword in inspect.signature(found).parameters
        elif ":" in new:
            target = pkgutil.resolve_name(new)
            assert callable(found) if "." in old.partition(":")[2] else found is target


@pytest.mark.parametrize(
    "program",
    [
        "from drivers.serial_link import SerialLink",
        "from drivers import litevna_codec; litevna_codec.__name__",
        "from drivers.litevna import *; LiteVna",
        "import dsp.uwb.link; dsp.uwb.link.Link",
        "from edge.calibration import Calibration",
        "from edge.mqtt.feeds import *; Letter, Feed",
        "from firmware_sim.wire import Wire",
    ],
)
def test_an_old_import_works_as_a_programs_first_line(program):
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("edge.web.server.MOST_CONNECTIONS", "edge.web.server.MAX_CONNECTIONS"),
        ("dsp.uwb.hunt.read_word", "dsp.uwb.decoding.tag_search.read_word"),
        ("drivers.litevna.LiteVna", "drivers.litevna.driver.LiteVna"),
        ("dsp.uwb.track.Track", "dsp.uwb.imaging.track.Track"),
    ],
)
def test_a_patch_by_an_old_name_takes_effect_and_is_undone(old, new):
    before = pkgutil.resolve_name(new)
    with mock.patch(old) as patched:
        assert pkgutil.resolve_name(old) is pkgutil.resolve_name(new) is patched
    assert pkgutil.resolve_name(new) is before


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from drivers.litevna import Nothing  # noqa: F401
    with pytest.raises(ImportError):
        importlib.import_module("dsp.uwb.nothing")


def test_a_renamed_field_is_given_read_replaced_and_listed_by_its_old_name():
    from dsp.uwb.track import Track as OldTrack

    track = OldTrack(range_m=1, abreast_s=2, speed_m_s=3)
    assert track == Track(1, 2, 3)
    assert isinstance(track, OldTrack)
    assert dataclasses.replace(track, abreast_s=5).closest_s == 5
    assert dataclasses.replace(track, closest_s=6).abreast_s == 6
    assert dataclasses.fields(OldTrack)[1].name == "abreast_s"


def test_a_class_with_a_renamed_field_is_extended_and_unpickled_by_its_old_name():
    from dsp.uwb.track import Track as OldTrack

    @dataclasses.dataclass(frozen=True)
    class Named(OldTrack):
        name: str = ""

    assert Named(1, 2, 3, name="first").abreast_s == 2
    assert issubclass(Named, OldTrack)
    assert issubclass(Track, OldTrack)
    released = pickle.dumps(Track(1, 2, 3), protocol=2).replace(b"closest_s", b"abreast_s")
    assert pickle.loads(released.replace(b"imaging.track", b"track")) == Track(1, 2, 3)


def test_a_method_that_is_overridden_by_its_old_name_is_still_the_one_called():
    class Old(Reader):
        def lookout(self):
            return super().lookout() or "its own"

    assert Old(print).segmenter() == "its own"


def test_a_renamed_keyword_and_attribute_work_by_their_old_names():
    feed, message = StatusFeed(), OutgoingMessage("topic", "payload")
    feed.show(letter=message)
    assert list(feed.letters) == [message]
    assert StatusFeed.pardon is StatusFeed.forget_refusal is not Feed.forget_refusal


def test_a_retired_function_still_works():
    from dsp.line.peeling import impedance_profile

    _, impedance_ohm = impedance_profile(Sweep(np.arange(1, 201) * 3e7, np.zeros(200, complex)))
    assert impedance_ohm == pytest.approx(50)
