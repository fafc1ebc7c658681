"""The daemon and the command line."""

import dsp  # noqa: F401  (it keeps our old names working)
