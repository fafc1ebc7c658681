import pytest

from benchmarks.chaos import run_chaos
from tests.support import program

FAULTS = ("lost", "wrong_ids", "wrong_directions", "seq_gaps", "out_of_order", "changed_resends")


@pytest.mark.parametrize(("passages", "eyes"), [(60, False), (20, True)])
def test_a_short_chaos_run_loses_nothing(tmp_path, passages, eyes):
    program("mosquitto")
    tally = run_chaos(tmp_path, passages, blows_each=1 if eyes else 2, seed=1, eyes=eyes)
    for heard in (tally, tally["webhook_tally"]):
        assert {fault: heard[fault] for fault in FAULTS} == dict.fromkeys(FAULTS, 0)
    assert tally["epcis_lost"] == 0
