import os
import pkgutil
import re

import edge.commands
from tests.support import run_echodock


def test_help_lists_each_command_once_under_who_needs_it_and_imports_none():
    done = run_echodock("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    groups = {
        heading: re.findall(r"^  (\S+)", rows, re.MULTILINE)
        for heading, rows in re.findall(r"^(.+):\n((?:  .+\n)+)", done.stdout, re.MULTILINE)
        if heading != "Options"
    }
    modules = pkgutil.iter_modules(edge.commands.__path__)
    listed = [name.replace("-", "_") for names in groups.values() for name in names]
    assert sorted(listed) == sorted(module.name for module in modules)
    assert "watch" in groups["For people whose software subscribes"]
    assert "click" in done.stderr
    assert "numpy" not in done.stderr
