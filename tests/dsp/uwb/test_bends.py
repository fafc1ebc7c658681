import numpy as np
import pytest

from dsp.family import make_family
from dsp.line.band import Grid
from dsp.line.board.microstrip import strip_sizes
from dsp.line.code import LEVELS_OHM
from dsp.line.model import Chain
from dsp.line.unknowns import OFFSETS, Unknown
from dsp.uwb.calibration.learning import learn_link
from dsp.uwb.tag import layout
from dsp.uwb.tag.bends import BENDS, SECTION_LENGTHS
from dsp.uwb.tag.formats import FORMAT_2
from dsp.uwb.tag.layout_meander import meander


@pytest.mark.parametrize("laminate", ["RO4003C", "RO4350B"])
def test_the_decoder_has_the_bends_where_the_board_has_them(laminate, monkeypatch):
    drawn = []
    monkeypatch.setattr(layout, "meander", lambda *sizes: drawn.append(meander(*sizes)) or drawn[0])
    family = make_family("uwb", {"format": 2, "laminate": laminate})
    start_mark_mm = family.layout(12345).features[1].start_mm
    lengths_mm = np.array([strip_sizes(family.settings.line)[ohm][1] for ohm in LEVELS_OHM])
    bends = (np.array(drawn[0].route.bends_mm) - start_mark_mm) / lengths_mm.mean()
    assert bends[bends[:, 1] > 0] == pytest.approx(BENDS, abs=0.04)
    assert lengths_mm / lengths_mm.mean() == pytest.approx(SECTION_LENGTHS, abs=0.002)


def test_the_slopes_of_a_span_are_those_of_a_finer_line_that_is_changed_there():
    """Each section is cut in four, which is the same line at four times the design frequency."""
    frequency_hz, symbols = np.linspace(3e9, 5e9, 21), np.array([3, 0, 2, 1])
    values = np.zeros(OFFSETS.start + 16)
    coarse = Chain(Grid(frequency_hz, FORMAT_2.design_hz), symbols, values)
    by_level, by_delay = coarse.span_slopes(np.array([[0.75, 2.25]]))

    fine = Chain(Grid(frequency_hz, 4 * FORMAT_2.design_hz), symbols.repeat(4), values)
    assert by_level == pytest.approx(fine.jacobian[OFFSETS][3:9].sum(axis=0), abs=1e-4)

    def reflection(lengths):
        seen = np.ones(frequency_hz.size, complex)
        for ohm, length in zip(np.take(LEVELS_OHM, symbols[::-1]) / 50, lengths[::-1], strict=True):
            turn = 1j * np.tan(np.pi * length * frequency_hz / FORMAT_2.design_hz)
            seen = ohm * (seen + ohm * turn) / (ohm + seen * turn)
        return (seen - 1) / (seen + 1)

    longer = 1e-5 * np.array([0.25, 1, 0.25, 0])
    change = (reflection(1 + longer) - reflection(np.ones(4))) / 1e-5
    assert by_delay == pytest.approx(change - coarse.jacobian[Unknown.STRETCH] * 1.5 / 4, abs=1e-3)


def test_tags_that_have_no_bends_show_no_bend_errors(radar_standards):
    assert learn_link(list(radar_standards.values())).bend_errors is None
