from benchmarks.chaos import run_chaos
from tests.support import program


def test_a_short_chaos_run_loses_nothing(tmp_path):
    program("mosquitto")
    tally = run_chaos(tmp_path, passages=60, blows_each=2, seed=1)
    assert tally["events"] >= 60
    assert [tally[key] for key in ("lost", "wrong_ids", "seq_gaps", "changed_resends")] == [0] * 4
