"""Where captures come from: instruments, GPIO pins and files."""

import dsp  # noqa: F401  (it keeps our old names working)
