"""Any file gives a sound capture or one line of error. FUZZ_EXAMPLES=50000 makes a longer run."""

import os
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.files.captures import read_capture
from dsp.capture import axis_and_values
from dsp.errors import InputError
from tests.drivers.files.sweeps.test_touchstone import TWO_PORT, VERSION_2
from tests.drivers.files.test_captures import SCANS, SWEEPS, WAVEFORMS

pytestmark = pytest.mark.filterwarnings("error")
fuzzing = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 200)))

SOUND_FILES = [
    *((".csv", text) for text in [*WAVEFORMS.values(), *SCANS.values(), *SWEEPS.values()]),
    *[
        (".s2p", TWO_PORT + "1 1 .5 10 .3\n"),
        (".s2p", "# GHz H MA R 25 75\n1 1 2 3 4 5 6 7 8\n"),
        (".s1p", "# GHz S DB\n1 -3 0\n! Port Impedance 75\n! 1\n2 -3 0\n! Port Impedance 75 0\n"),
        (".ts", VERSION_2 + "[Number of Frequencies] 1\n[Reference]\n20\n1 0 0\n[End]\n"),
        (
            ".ts",
            "[Version] 2.0\n# Hz Y RI\n[Number of Ports] 2\n[Matrix Format] Lower\n"
            "[Mixed-Mode Order] D1,2 C1,2\n[Network Data]\n1 1 0\n2 0 3 0\n[Noise Data]\n1 2\n",
        ),
    ]
    * 4,
]
TOKEN = re.compile(r"[\w.+-]+|.", re.DOTALL)
PIECES = st.sampled_from(
    sorted({token for _, text in SOUND_FILES for token in TOKEN.findall(text)})
) | st.sampled_from(["", "\n", '"', "nan", "1e308", "-1e308", "1e-320", "0", "-1", "\0", "٣", "²"])


def assert_read_or_refused(path, data):
    path.write_bytes(data)
    try:
        axis, values = axis_and_values(read_capture(path))
    except InputError as error:
        message = str(error)
    else:
        assert (axis[1:] > axis[:-1]).all()
        assert np.isfinite(values).all()
        return
    assert message.startswith(f"{path}: ")
    assert message.isprintable()
    assert len(message) < len(str(path)) + 300


@fuzzing
@given(st.sampled_from([".csv", ".s1p", ".ts"]), st.binary() | st.text().map(str.encode))
def test_junk_is_read_or_refused(tmp_path_factory, suffix, data):
    assert_read_or_refused(tmp_path_factory.getbasetemp() / f"junk{suffix}", data)


@fuzzing
@given(st.sampled_from(SOUND_FILES), st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, file, data):
    suffix, text = file
    tokens = TOKEN.findall(text)
    edit = st.tuples(st.integers(0, len(tokens) - 1), st.sampled_from([0, 1, 1, 1, 5, 999]), PIECES)
    for start, length, piece in data.draw(st.lists(edit, min_size=1, max_size=4)):
        tokens[start : start + length] = [piece]
    path = tmp_path_factory.getbasetemp() / f"damaged{suffix}"
    assert_read_or_refused(path, "".join(tokens).encode())
