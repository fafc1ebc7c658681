"""Measurements too long or too noisy for the tests. Run one as `python -m benchmarks.NAME`.

    uwb tags      radar, uwb (the LiteVNA), awkward_passages, twins, advice, working_day, full_wave/
    other tags    error_rate, notch, groove/, and laminates, which covers uwb tags too
    speed         decoders, side_by_side, stream (the LiteVNA's driver)
    the daemon    daemon, chaos, history, site
    design tools  planning/

`rig`, `passage_rates` and `notch_captures` hold what several of these share. Start at `radar`.
"""

import os

# One core, as in the daemon. It must be set before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
