"""The shape of the source tree."""

import graphlib
import subprocess
from collections import Counter
from pathlib import Path

import grimp
import pytest

from tests.support import ROOT

PACKAGES = ("dsp", "drivers", "firmware_sim", "edge", "echodock")


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as circle:
        pytest.fail(" <- ".join(circle.args[1]))


def test_no_folder_but_the_commands_holds_more_than_20_files():
    tracked = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True)
    if tracked.returncode:
        pytest.skip("not a git work tree")
    counts = Counter(str(Path(name).parent) for name in tracked.stdout.decode().splitlines())
    assert [folder for folder, count in counts.items() if count > 20] == ["edge/commands"]
