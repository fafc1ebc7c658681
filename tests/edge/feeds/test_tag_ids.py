import numpy as np
import pytest

from dsp.capture import KnownPassage
from edge.calibration.stored import StoredCalibration, calibration_path
from edge.feeds.tag_ids import MAX_ID_COUNT, door_id_count
from tests.edge.shipments.doors import door_config


@pytest.mark.parametrize(
    ("tag", "calibrated_sections", "id_count"),
    [
        ({"family": "line", "sections": 32}, None, MAX_ID_COUNT),
        ({"family": "line", "sections": 8}, None, 256),
        ({"family": "uwb"}, None, 2**26),
        ({"family": "uwb"}, 20, 2**20),
        ({"family": "uwb"}, 24, 2**26),
        ({"family": "uwb", "format": 1}, 20, 2**20),
        ({"family": "uwb", "format": 2}, None, 2**20),
        ({"family": "uwb", "sections": 20}, 24, 2**20),
    ],
)
def test_the_ids_follow_the_settings_or_else_the_calibration(
    tmp_path, tag, calibrated_sections, id_count
):
    config = door_config(tmp_path, tag=tag)
    if calibrated_sections:
        points = np.arange(3.0)
        known = KnownPassage(points, points, points + 0j, 7, calibrated_sections, 0.3)
        StoredCalibration("", "uwb", {}, {}, {"passage 1": known}).save(calibration_path(config))
    assert door_id_count(config) == id_count
