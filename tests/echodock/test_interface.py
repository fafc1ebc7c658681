"""`import echodock`, as a person at a notebook uses it."""

import json
import re
import subprocess
import sys

import click
import numpy as np
import pytest
import skrf
from click.testing import CliRunner
from matplotlib import pyplot

import echodock
from echodock import _planning_options as typed
from echodock._peeling import PeelOptions
from edge.cli.main import echodock as command_line
from edge.commands import antenna, crowding, peel
from tests.support import ROOT

BOARD = {"length_mm": 80, "width_mm": 2, "eps_r": 2.2, "height_mm": 10}


def by_command(*words, **options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    done = CliRunner().invoke(command_line, [*map(str, words), *flags, "--json"])
    return json.loads(done.stdout)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual, names = (ROOT / "docs/tools/python.md").read_text(), {}
    for example in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(example, names)
    assert {path.name for path in tmp_path.iterdir()} == set(
        re.findall(r'"(\w+\.\w{3,4})"', manual)
    )
    assert "IDs 41, 42" in repr(names["result"])
    assert echodock.decode("uwb", names["passage"], calibration="door.json").tag_ids == (41, 42)
    assert names["pair"].z_in_ohm.shape == (2,)
    assert isinstance(names["patch"].z_in_ohm, complex)
    assert names["patch"].plot("patch.png").axes
    assert "<svg" in names["tag"]._repr_svg_()


def test_importing_loads_nothing_heavy_and_every_name_is_there():
    script = "import sys, echodock; print({'numpy', 'click', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert sorted(" ".join(echodock._NAMES_OF_MODULE.values()).split()) == dir(echodock)
    assert all(getattr(echodock, name) for name in echodock.__all__)
    assert not hasattr(echodock, "decod")


@pytest.mark.parametrize("family", ["line", "groove", "notch"])
def test_the_commands_give_the_same(family, tmp_path):
    by_command("synth", family, 77, "-o", file := tmp_path / "tag.csv", seed=3)
    echodock.save(echodock.simulate(family, 77, seed=3), ours := tmp_path / "ours.csv")
    assert ours.read_text() == file.read_text()
    result, told = echodock.decode(family, file), by_command("decode", family, file)
    assert (result.tag_id, round(result.quality, 3)) == (77, told["quality"])
    assert all(f"fitted {name}" in repr(result) for name in result.fitted)
    made = by_command("tag", family, 77, "-o", tmp_path / "theirs.svg")
    [drawing] = echodock.tag(family, "77").save(tmp_path / "ours.svg")
    assert drawing.read_text() == (tmp_path / "theirs.svg").read_text()
    assert result.geometry.items() <= made.items()


def test_the_planning_commands_give_the_same():
    asked = {"side_m": 0.4, "samples": 50, "most_tags": 8, "load": 20 - 150j}
    capacity = echodock.crowding_capacity(**asked)
    assert json.loads(json.dumps(capacity.fields)) == by_command("crowding", "capacity", **asked)
    dipole = echodock.antenna_dipole(**BOARD)
    assert dipole.resonance_hz == by_command("antenna", "dipole", **BOARD)["resonance_hz"]


def test_a_network_is_referred_to_50_ohm_at_the_chosen_port():
    sweep = echodock.simulate("line", 5, seed=1)
    s = np.zeros((sweep.s11.size, 2, 2), complex)
    s[:, 0, 0], s[:, 1, 1] = 0.5, sweep.s11
    network = skrf.Network(f=sweep.frequency_hz, f_unit="Hz", s=s)
    network.renormalize(75)
    assert echodock.load(network, port=2).s11 == pytest.approx(sweep.s11)
    assert echodock.decode("line", network, port=2).tag_id == 5


def test_arrays_of_each_kind_are_captures():
    label, plate = echodock.simulate("notch", 5, seed=1), echodock.simulate("groove", 5, seed=1)
    assert echodock.decode("notch", (label.position_mm, label.field.tolist())).tag_id == 5
    assert echodock.decode("groove", echodock.waveform(plate.time_s, plate.volts)).tag_id == 5


def test_a_refusal_is_a_result_and_plots_its_capture():
    result = echodock.decode("line", (np.arange(1, 30) * 1e6, np.zeros(29)))
    assert (result.tag_id, result.reason) == (None, echodock.Reason.BAND_NOT_COVERED)
    figure = result.plot()
    assert figure is pyplot.gcf()
    assert figure.axes[0].lines[0].get_xdata().size == 29
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("decode('lin', 'a.s1p')", "did you mean 'line'"),
        ("decode(np.ones(3), 'line')", "the family should be one of uwb"),
        ("decode('line', 'no-such-file.s1p')", "no-such-file.s1p"),
        ("decode('line', np.ones(5))", "a pair of arrays.*not ndarray"),
        ("decode('line', ([1, 2], [0, 0]), section=8)", "did you mean 'sections'"),
        ("decode('notch', echodock.sweep([1, 2], [0, 0]))", "a probe scan is needed"),
        ("decode('uwb', 'passage.csv')", "need calibration="),
        ("decode('uwb', 'passage.csv', calibration=5)", "calibration should be a file's path"),
        ("load(skrf.Network())", "the network is empty"),
        ("load(([1, 2], [0, 0]), port='2')", "port should be a whole number"),
        ("sweep([1, 2, 3], [0, 0])", "2 values for 3 frequencies"),
        ("sweep([1j, 2j], [0, 0])", "frequency_hz should be an array of real numbers"),
        ("sweep([1, 2], np.zeros((2, 2, 2)))", r"s11 .* not of the shape \(2, 2, 2\)"),
        ("sweep([1, 2], [0, None])", "s11 should be an array of numbers"),
        ("calibrate([1, 2], range_m=0.3)", "a dict from each tag's ID"),
        ("calibrate({1: 'a.csv'}, range_m=0.3, format=2, sections=20)", "belongs to format 1"),
        ("radar_scans([0], [[0.5]], start_ps=0, integration_index=11)", "whole numbers"),
        ("radar_scans([0], [[1]], start_ps=0, integration_index=2)", "from 6 to 15"),
        ("calibrate({1: 'a.csv'}, range_m=30)", "range_m: 30.0 is not in the range"),
        ("tag('line', 1.5)", "an ID is a whole number"),
        ("tag('line', -1)", "ID"),
        ("tag('line', 1).save('tag.png')", "a tag is saved as"),
        ("simulate('uwb', 1, speed=1)", "did you mean 'speed_m_s'"),
        ("simulate('line', 1, snr_db=float('nan'))", "snr_db: nan is not a finite number"),
        ("peel(([1, 2], [0, 0]), method='tdr')", "method: 'tdr' is not one of"),
        ("crowding_layout([[0, 0]])", "rows of x_m, y_m, angle_deg"),
        ("crowding_layout([[0, 0, np.nan]])", "must be finite"),
        ("crowding_layout([[0, 0, 0]], matrix='yes')", "True or False"),
        ("crowding_stats(tags=5)", "side_m or side_wavelengths"),
        ("antenna_patch(length_mm=28, width_mm=36, eps_r=4.4)", "height_mm: must be given"),
        ("antenna_dipole(**BOARD, plot='a.png')", "plot: unknown option"),
        ("antenna_dipole(**BOARD, cover=(1, 2))", "cover: give MM,EPS_R"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(echodock.InputError, match=words):
        eval(f"echodock.{call}")


@pytest.mark.parametrize(
    ("options", "command"),
    [
        (PeelOptions, peel.command),
        (typed.LayoutOptions, crowding.layout),
        (typed.StatsOptions, crowding.stats),
        (typed.CapacityOptions, crowding.capacity),
        (typed.PatchOptions, antenna.patch),
        (typed.DipoleOptions, antenna.dipole),
        (typed.ShapeOptions, antenna.shape),
    ],
)
def test_the_types_name_every_option_of_their_command(options, command):
    flags = {one.opts[-1] for one in command.params if isinstance(one, click.Option)}
    typed_flags = {"--" + name.replace("_", "-") for name in options.__annotations__}
    assert typed_flags == flags - {"--plot", "--json"}


def test_radar_scans_are_made_from_arrays_saved_and_loaded(tmp_path):
    counts = np.arange(3 * 96).reshape(3, 96) - 100
    scans = echodock.radar_scans([5, 5.01, 5.02], counts, start_ps=20_000, integration_index=11)
    echodock.save(scans, tmp_path / "log.csv")
    again = echodock.load(tmp_path / "log.csv")
    assert isinstance(again, echodock.RadarScans)
    assert again.counts.tolist() == counts.tolist()
    assert again.time_s == pytest.approx([0, 0.01, 0.02])
