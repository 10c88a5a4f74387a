import ctypes.util
import itertools

import numpy as np
import pytest

from crowd_tracker.tracking.filters.printed.intervals import (
    Boxes,
    contract,
    pave,
    relaxed_intersection,
    subdivide,
)

GAIN = 0.12


def around(random, values, width):
    shape = np.shape(values)
    return Boxes(values - random.uniform(0, width, shape), values + random.uniform(0, width, shape))


def random_problem(random, people=12, strays=0):
    """Return a true state, boxes that hold it now and a frame ago, and its measurements."""
    state = np.array(
        [random.uniform(-50, 50, 2), random.normal(0, 5, 2), random.uniform(10, 30, 2)]
    )
    before = state.copy()
    before[0] -= GAIN * state[1]
    sources = state[0] + state[2] * random.uniform(-0.5, 0.5, (people, 2))
    clutter = state[0] + random.uniform(-30, 30, (strays, 2))
    measured = around(random, np.concatenate([sources, clutter]), 0.3)
    return state, around(random, state[None], 8), around(random, before[None], 0.5), measured


def random_sets(random, count):
    """Return whole-number boxes, so that touching and equal ends are common."""
    low = random.integers(0, 6, (2, 3, 2, count)).astype(float)
    return Boxes(low, low + random.integers(0, 8, low.shape))


def test_a_contraction_that_can_be_checked_on_paper():
    box = Boxes(np.array([[[0.0, 0], [-9, -9], [1, 1]]]), np.array([[[10.0, 10], [9, 9], [6, 6]]]))
    before = Boxes(np.full((1, 3, 2), 4.0), np.full((1, 3, 2), 5.0))
    points = np.array([[12.0, 5.0], [14.0, 5.0]])
    boxes, exists = contract(box, before, Boxes(points, points), gain=1.0)
    assert exists.tolist() == [[True, False]]
    assert boxes.low[0, ..., 0].tolist() == [[9, 2], [4, -3], [4, 1]]
    assert boxes.high[0, ..., 0].tolist() == [[10, 8], [6, 4], [6, 6]]


def test_no_contraction_loses_a_consistent_state():
    random = np.random.default_rng(0)
    for _ in range(300):
        state, box, before, measured = random_problem(random)
        boxes, exists = contract(box, before, measured, GAIN)
        assert exists.all()
        assert (boxes.low[0] <= state[..., None] + 1e-9).all()
        assert (boxes.high[0] >= state[..., None] - 1e-9).all()


def test_the_state_survives_as_many_false_alarms_as_q():
    random = np.random.default_rng(1)
    shrunk = 0
    for _ in range(300):
        state, box, before, measured = random_problem(random, people=30, strays=6)
        boxes, exists = contract(box, before, measured, GAIN)
        result = relaxed_intersection(boxes, exists, exists[:, 30:].sum(axis=1))
        assert (result.low <= state + 1e-9).all() and (result.high >= state - 1e-9).all()
        shrunk += result.log_volume()[0] < box.log_volume()[0]
    assert shrunk > 250


def test_the_relaxed_intersection_equals_brute_force():
    random = np.random.default_rng(2)
    for _ in range(150):
        boxes, exists = random_sets(random, 6), random.random((2, 6)) < 0.8
        outliers = random.integers(0, np.maximum(exists.sum(axis=1), 1))
        result = relaxed_intersection(boxes, exists, outliers)
        for row, *dimension in np.ndindex(2, 3, 2):
            at = (row, *dimension)
            low, high = boxes.low[at][exists[row]], boxes.high[at][exists[row]]
            needed = max(len(low) - outliers[row], 1)
            held = [v for v in range(14) if ((low <= v) & (v <= high)).sum() >= needed]
            assert result.low[at] == min(held, default=np.inf)
            assert result.high[at] == max(held, default=-np.inf)


def test_the_relaxed_intersection_holds_that_of_every_large_enough_subset():
    random = np.random.default_rng(3)
    checked = 0
    for _ in range(100):
        boxes = random_sets(random, 5)
        result = relaxed_intersection(boxes, np.ones((2, 5), bool), np.array([3, 3]))
        for subset in map(list, itertools.combinations(range(5), 2)):
            low, high = boxes.low[0][..., subset].max(-1), boxes.high[0][..., subset].min(-1)
            if (low <= high).all():
                checked += 1
                assert (result.low[0] <= low).all() and (result.high[0] >= high).all()
    assert checked > 50


@pytest.fixture(scope="module")
def codac():
    """Codac, which sets the processor to round upwards. Later tests must not inherit that."""
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    rounding = libm.fegetround()
    yield pytest.importorskip("codac")
    libm.fesetround(rounding)


def test_the_contractor_equals_codacs_interval_arithmetic(codac):
    random = np.random.default_rng(4)
    share, outcomes = codac.Interval(-1, 1), set()
    for _ in range(40):
        _, box, before, measured = random_problem(random, people=4, strays=6)
        boxes, exists = contract(box, before, measured, GAIN)
        for m in range(10):
            solved = []
            for axis in range(2):
                x, v, a = map(codac.Interval, box.low[0, :, axis], box.high[0, :, axis])
                z = codac.Interval(measured.low[m, axis], measured.high[m, axis])
                last = codac.Interval(before.low[0, 0, axis], before.high[0, 0, axis])
                x &= z + a / 2 * share
                v &= (x - last) / GAIN
                if not x.is_empty() and (z - x).mig() > 0:
                    a &= 2 * codac.abs(z - x) / codac.Interval(0, 1)
                solved.append([x, v, a])
            assert exists[0, m] == (not any(i.is_empty() for axis in solved for i in axis))
            outcomes.add(bool(exists[0, m]))
            if exists[0, m]:
                ends = np.array([[(i.lb(), i.ub()) for i in axis] for axis in solved]).T
                np.testing.assert_allclose(ends, [end[0, ..., m] for end in boxes], atol=1e-9)
    assert outcomes == {True, False}


def test_the_relaxed_intersection_equals_codacs_in_one_dimension_and_holds_it_in_two(codac):
    random = np.random.default_rng(5)
    checked = 0
    for _ in range(100):
        low = random.uniform(0, 6, (1, 3, 2, 7))
        boxes, q = Boxes(low, low + random.uniform(1, 8, low.shape)), int(random.integers(0, 5))
        ours = relaxed_intersection(boxes, np.ones((1, 7), bool), np.array([q]))
        plane = np.stack([end[0, 0].T for end in boxes], axis=-1).tolist()
        line = codac.qinter(q, [codac.IntervalVector(box[:1]) for box in plane])
        assert line.is_empty() == (ours.low[0, 0, 0] > ours.high[0, 0, 0])
        if not line.is_empty():
            assert (line[0].lb(), line[0].ub()) == (ours.low[0, 0, 0], ours.high[0, 0, 0])
        exact = codac.qinter(q, [codac.IntervalVector(box) for box in plane])
        if not exact.is_empty():
            checked += 1
            for axis in range(2):
                assert ours.low[0, 0, axis] <= exact[axis].lb()
                assert ours.high[0, 0, axis] >= exact[axis].ub()
    assert checked > 20


def test_subdivision_cuts_the_longest_dimension_and_drops_unchosen_boxes():
    boxes = Boxes(np.zeros((2, 3, 2)), np.ones((2, 3, 2)))
    boxes.high[1, 2, 0] = 6
    parts = subdivide(boxes, np.array([0, 3]))
    assert parts.low[:, 2, 0].tolist() == [0, 2, 4]
    assert parts.high[:, 2, 0].tolist() == [2, 4, 6]


@pytest.mark.parametrize("count", [1, 4, 7, 16])
def test_the_first_boxes_cover_the_prior_once(count):
    random = np.random.default_rng(6)
    prior = around(random, np.zeros((1, 3, 2)), 50)
    boxes = pave(prior, count)
    states = random.uniform(prior.low, prior.high, (200, 3, 2))[:, None]
    holders = ((boxes.low <= states) & (states < boxes.high)).all(axis=(2, 3)).sum(axis=1)
    assert len(boxes.low) == count and (holders == 1).all()
