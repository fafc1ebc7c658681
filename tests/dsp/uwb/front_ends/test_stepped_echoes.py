import numpy as np

from dsp.capture import Stream
from dsp.uwb.family import USUAL_PLAN
from dsp.uwb.front_ends.stepped import sweeps_of
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS, background_of, echoes_of

BELOW_WIFI = USUAL_PLAN.frequency_hz < 5.1e9


def test_sound_points_are_left_alone_even_at_the_bands_end(stock):
    for tag_id in range(12):
        stream = stock.record([tag_id], load="cartons", loss_db_per_m=0, range_m=0.3)
        sweeps = sweeps_of(stream, USUAL_PLAN)
        as_measured = sweeps.s21 - background_of(sweeps[:EMPTY_SWEEPS])[0]
        changed = np.abs(echoes_of(sweeps).sweeps.s21 - as_measured) > 1e-6
        assert not (changed & ~sweeps.missing)[:, BELOW_WIFI].any()


def test_dropped_points_and_bursts_are_interpolated_with_a_third_of_the_error_of_holes(stock):
    stream = stock.record([1], load="metal", range_m=0.3)
    truth = echoes_of(sweeps_of(stream, USUAL_PLAN)).sweeps.s21
    struck = stock.rng.random(stream.s21.size)
    spoilt = Stream(stream.time_s, stream.frequency_hz, stream.s21 + 0.5 * (struck < 0.003))
    filled = echoes_of(sweeps_of(spoilt[np.flatnonzero(struck < 0.97)], USUAL_PLAN)).sweeps.s21
    holes_alone = np.sqrt(0.03) * np.linalg.norm(truth)
    assert np.linalg.norm(filled - truth) < holes_alone / 3
