"""The daemon and the command line.

Start at `daemon`, which puts a door together from the packages here, or at `cli.main`.
"""

import dsp  # noqa: F401  (it keeps our old names working)
