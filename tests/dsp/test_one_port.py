import numpy as np
import pytest

from drivers.files.captures import read_capture
from dsp.capture import Sweep
from dsp.errors import InputError
from dsp.one_port import OnePort
from tests.support import outside_file


def raw(name):
    return read_capture(outside_file(f"captures/public/nanovna_raw_{name}.s2p"))


def calibrated(short="short", open_="open", load="match"):
    return OnePort.from_standards({"short": raw(short), "open": raw(open_), "load": raw(load)})


def test_a_real_nanovna_is_corrected_as_scikit_rf_corrects_it():
    sweep = calibrated().correct(raw("dut"))
    found = np.interp([1e9, 2e9, 3e9, 4e9], sweep.frequency_hz, sweep.s11)
    wanted = [-0.05077 + 0.05582j, -0.12405 - 0.04690j, 0.05160 - 0.06982j, 0.18121 + 0.24391j]
    np.testing.assert_allclose(found, wanted, atol=2e-5)


@pytest.mark.parametrize(
    "order", [("open", "open", "match"), ("short", "match", "open"), ("short", "open", "open")]
)
def test_muddled_standards_are_refused(order):
    with pytest.raises(InputError, match="do not fit together"):
        calibrated(*order)


def test_another_grid_is_refused():
    sweep = raw("dut")
    with pytest.raises(InputError, match="grid"):
        calibrated().correct(Sweep(sweep.frequency_hz + 1e3, sweep.s11))
