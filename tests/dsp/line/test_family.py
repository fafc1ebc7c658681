import numpy as np
import pytest

from dsp.capture import Sweep, Waveform
from dsp.errors import InputError
from dsp.family import make_family
from dsp.line.board.microstrip import strip_sizes, strip_waves
from dsp.line.code import id_of, symbols_of
from dsp.line.settings import LineSettings
from dsp.plan import Reach, SweepPlan
from tests.support import ROOT


def documented_vectors():
    section = (
        (ROOT / "docs/other-tags/line.md")
        .read_text()
        .partition("### Test vectors")[2]
        .partition("#")[0]
    )
    rows = [line.replace("`", "").split("|")[1:4] for line in section.splitlines() if "`" in line]
    return [(int(sections), int(tag_id), symbols.strip()) for sections, tag_id, symbols in rows]


def test_the_format_is_the_documented_one():
    vectors = documented_vectors()
    assert {sections for sections, _, _ in vectors} == {8, 12, 16, 24, 32}
    for sections, tag_id, symbols in vectors:
        assert "".join(map(str, symbols_of(tag_id, sections))) == symbols
        assert id_of(list(map(int, symbols))) == tag_id


def test_strips_on_the_usual_laminate():
    sizes = strip_sizes(make_family("line", {}).settings)
    wanted = {35: (3.055, 17.49), 44: (2.179, 17.77), 57: (1.424, 18.13), 72: (0.913, 18.47)}
    for ohm, size in wanted.items():
        assert sizes[ohm] == pytest.approx(size, abs=0.002)


@pytest.mark.parametrize(
    ("eps_r", "height_mm", "width_mm", "rise"),
    [
        (3.55, 0.813, 0.913, 0.0829),
        (3.55, 0.813, 3.055, 0.0406),
        (3.55, 0.254, 0.555, 0.1405),
        (2.2, 1.575, 3.445, 0.0287),
        (10, 0.635, 0.713, 0.1269),
    ],
)
def test_solder_mask_raises_the_effective_permittivity(eps_r, height_mm, width_mm, rise):
    """The rises are from a finite-difference solution of the cross-section."""
    bare, masked = (
        strip_waves(board, np.array([width_mm]), np.array([1e9]))[1].imag.item()
        for finish in ("silver", "mask")
        for board in [LineSettings(eps_r=eps_r, height_mm=height_mm, finish=finish)]
    )
    assert (masked**2 - bare**2) / (2 * np.pi / 299.792) ** 2 == pytest.approx(rise, rel=0.08)


def test_the_sweep_follows_the_design_and_the_instrument():
    assert make_family("line", {}).plan(Reach(Sweep)) == SweepPlan(10**9, 25_000_000, 201)
    low = make_family("line", {"design_ghz": 1.5}).plan(Reach(Sweep, 50e3, 1.5e9))
    assert (low.start_hz, low.stop_hz) == (300_000_000, 1_500_000_000)


@pytest.mark.parametrize(
    ("reach", "cure"), [(Reach(Sweep, 50e3, 1.5e9), "design_ghz = 1.25"), (Reach(Waveform), "VNA")]
)
def test_an_instrument_out_of_reach_is_refused_with_the_cure(reach, cure):
    with pytest.raises(InputError, match=cure):
        make_family("line", {}).plan(reach)


def test_a_lossy_board_earns_a_warning():
    assert make_family("line", {"sections": 32}).warnings() == []
    assert "dB" in make_family("line", {"tan_d": 0.02}).warnings()[0]


def test_the_shortest_tag_earns_a_warning():
    [warning] = make_family("line", {"sections": 8}).warnings()
    assert "another ID" in warning
