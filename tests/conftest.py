import itertools
import os

# As the command does, and before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """End-to-end tests mostly wait. Spread among the others, they do so while those compute."""
    files = [list(tests) for _, tests in itertools.groupby(items, lambda item: item.path)]
    waiting = [tests for tests in files if "end_to_end" in tests[0].path.parts]
    computing = [tests for tests in files if "end_to_end" not in tests[0].path.parts]
    places = [
        (k / len(kind), tests) for kind in (waiting, computing) for k, tests in enumerate(kind)
    ]
    items[:] = [item for _, tests in sorted(places, key=lambda pair: pair[0]) for item in tests]
