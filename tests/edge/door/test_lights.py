import itertools
from types import SimpleNamespace

import pytest

from edge.config.sections import LightsSection
from edge.door import lights
from edge.status import Status

GREEN, RED, BUZZER, BLUE = 1, 2, 3, 4


@pytest.mark.parametrize(
    ("own_pin", "flashes"),
    [(BLUE, {GREEN: 1, RED: 0, BUZZER: 4, BLUE: 1}), (None, {GREEN: 1, RED: 4, BUZZER: 4})],
)
def test_an_unexpected_tag_has_a_signal_that_the_next_read_cannot_cut_short(
    monkeypatch, own_pin, flashes
):
    clock, rises = SimpleNamespace(now_s=0.0), dict.fromkeys(flashes, 0)

    def pin(number, active_high):
        return SimpleNamespace(set=lambda on: rises.update({number: rises[number] + on}))

    monkeypatch.setattr(lights, "OutputPin", pin)
    monkeypatch.setattr(lights, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    pins = {"read_pin": GREEN, "no_read_pin": RED, "buzzer_pin": BUZZER, "unexpected_pin": own_pin}
    stack = lights.Lights(LightsSection(**pins), Status("door-7", "line"))
    stack.show_unexpected()
    for turn in itertools.takewhile(lambda _: clock.now_s < 10, itertools.count()):
        clock.now_s += stack.refresh() + 1e-6  # it is woken only when it asks to be
        if turn == 0:
            stack.show(read=True)
    assert rises == flashes
