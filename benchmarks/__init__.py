"""Measurements too long or too noisy for the tests."""

import os

# One core, as in the daemon. It must be set before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
