"""Where captures come from: instruments, GPIO pins and files.

Start at `instrument`, which says what every driver offers. Each instrument has a folder, in which
`codec` is its protocol without any I/O; `eddy_probe` is the plainest to copy. `links` reaches the
ports, `files` reads saved captures, and `recording` saves and replays what crosses a link.
"""

import dsp  # noqa: F401  (it keeps our old names working)
