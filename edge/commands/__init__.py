"""One file for each command, with a click object named `command`.

Start at `edge.cli.menu`, which lists them. `backup` is a short one to copy.
"""
