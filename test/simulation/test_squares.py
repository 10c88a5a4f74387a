import numpy as np
import pytest

from crowd_tracker.evaluation.street_scores import true_peak_at
from crowd_tracker.simulation import squares
from crowd_tracker.simulation.scene import enclose


def test_the_knot_tightens_to_six_and_loosens():
    paths = squares.knot(0)
    early, tight, late = (true_peak_at(paths, int(time * squares.RATE)) for time in (2, 20, 44))
    assert max(early, late) < 2 and tight == pytest.approx(6, rel=0.05)


def test_passers_by_keep_their_number_and_never_jump():
    paths = squares.standing(0)
    assert {len(paths.present(index)) for index in range(len(paths.times))} == {380}
    assert np.nanmax(np.abs(np.diff(paths.places, axis=0))) < 2.5 / squares.RATE


@pytest.mark.parametrize("nearest", [False, True])
def test_the_gatherers_end_in_ten_by_five_metres(nearest):
    box = enclose(0, squares.gathering(0, nearest).places[-1, :350], yaw=None)
    assert sorted([box.a, box.b]) == pytest.approx([5, 10], abs=0.3)
