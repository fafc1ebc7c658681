import numpy as np
import pytest

from drivers.files.axes import evenly_stepped


@pytest.mark.parametrize(("start_s", "written"), [(8e-9, ".2e"), (-1e-9, ".2e"), (0, ".11f")])
def test_rounded_times_are_rebuilt(start_s, written):
    time_s = start_s + 4.2e-11 * np.arange(101)
    rounded_s = np.array([float(format(t, written)) for t in time_s])
    np.testing.assert_allclose(evenly_stepped(rounded_s), time_s, rtol=0, atol=4e-12)


@pytest.mark.parametrize(
    "axis",
    [np.delete(np.arange(100.0), 50), np.insert(np.arange(100.0), 50, 50), np.arange(30.0) ** 2],
    ids=["a lost row", "a repeated row", "uneven"],
)
def test_steps_that_are_not_plain_are_left_alone(axis):
    assert evenly_stepped(axis) is axis
