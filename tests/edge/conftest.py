import pytest

from edge.outbox.outbox import Outbox
from edge.status import Status
from tests.edge.delivery import ENVELOPE


@pytest.fixture
def status():
    return Status("door-7", "line")


@pytest.fixture
def reopen(tmp_path, status):
    """Gives the outbox, as after a restart."""
    opened = []

    def reopen(most=10_000, envelope=ENVELOPE, **options):
        while opened:
            opened.pop().close()
        opened.append(Outbox(tmp_path, most, envelope, status, **options))
        return opened[0]

    yield reopen
    for outbox in opened:
        outbox.close()


@pytest.fixture
def outbox(reopen):
    """Of a door with a webhook alone."""
    return reopen(for_broker=False, for_webhook=True)
