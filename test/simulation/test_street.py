from types import SimpleNamespace

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.simulation.street import Paths, street_frames

SPACING = 10.0
GRID = SPACING * np.column_stack(np.divmod(np.arange(900), 30))


@pytest.mark.parametrize("rate", [12.5, 4.0])
def test_misses_and_errors_last_as_long_at_any_rate(rate):
    paths = Paths(np.arange(150) / 12.5, np.broadcast_to(GRID, (150, 900, 2)))
    frames = list(street_frames(paths, 0, rate))
    period = frames[1].time
    assert period == pytest.approx(1 / rate, rel=0.05)
    errors, near, far = np.full((len(frames), 900, 2), np.nan), 0, 0
    for row, frame in zip(errors, frames, strict=True):
        cells = np.round(frame.points / SPACING).clip(0, 29).astype(int)
        offsets = frame.points - SPACING * cells
        own = np.abs(offsets).max(axis=1) < 1
        ids, first, counts = np.unique(cells[own] @ (30, 1), return_index=True, return_counts=True)
        row[ids[counts == 1]] = offsets[own][first[counts == 1]]
        row[ids[counts > 1]] = np.inf
        near, far = near + len(ids), far + np.sum(~own)
    missed, doubled = np.isnan(errors[..., 0]), np.isinf(errors[..., 0])
    assert missed.mean() == pytest.approx(0.1, abs=0.01)
    assert missed[1:][missed[:-1]].mean() == pytest.approx(np.exp(-period), abs=0.02)
    assert (doubled.sum() / near, far / near) == pytest.approx((0.02, 0.02), abs=0.003)
    errors[doubled] = np.nan
    assert np.nanstd(errors) == pytest.approx(0.1, rel=0.03)
    correlation = np.nanmean(errors[1:] * errors[:-1]) / np.nanvar(errors)
    assert correlation == pytest.approx(np.exp(-period / 0.4), abs=0.03)


def test_a_velocity_is_taken_over_the_part_of_the_second_that_was_seen():
    table = SimpleNamespace(
        times=[0, 0.5, 1, 1.5],
        ids=[[7], [7, 3], [3, 7, 9], [3]],
        points=[[[0, 0]], [[0.2, 0], [5, 5]], [[5, 6], [1, 0], [8, 8]], [[5, 9]]],
    )
    paths = Paths.recorded(table)
    assert paths.present(1).tolist() == [0, 1]
    assert np.array_equal(paths.velocities(1), [[0, 2], [1, 0], [np.nan] * 2], equal_nan=True)


def test_a_table_without_ids_is_refused():
    with pytest.raises(InputError, match="needs ids"):
        Paths.recorded(SimpleNamespace(ids=None))
