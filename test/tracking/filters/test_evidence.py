import numpy as np
import pytest

from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.filters.box import BoxFilter
from crowd_tracker.tracking.filters.evidence import GRID, Evidence, Outside, Rates
from crowd_tracker.tracking.filters.rectangle import TO_EDGES, outward
from crowd_tracker.tracking.filters.sir import count_inside

EDGES = np.array([10.0, 10.0, 5.0, 5.0])


def evidence_of(*crowds, spread=1.0):
    """Return the evidence of each crowd's points, about the same predicted rectangle."""
    count = len(crowds)
    return Evidence(
        edges=np.tile(EDGES, (count, 1)),
        spread=np.full((count, 4), spread),
        sides=np.tile([20.0, 10.0], (count, 1)),
        crowds=np.repeat(np.arange(count), [len(points) for points in crowds]),
        beyond=outward(as_complex(np.concatenate(crowds))) - EDGES[:, None],
        noise=np.zeros((count, 1)),
        noise_bias=np.zeros((count, 4)),
        in_view=None,
        measured=np.ones((count, 4), bool),
        outermost=None,
        rates=Rates(np.full(count, 100.0), clutter=0.02, clutter_inside=0.02),
        outside=Outside(100.0, 5000.0),
    )


def scene(rng, shift=(0, 0)):
    people = rng.uniform((-10, -5), (10, 5), (100, 2)) + shift
    return np.concatenate([people, rng.uniform(-35, 35, (100, 2))])


def inside(points, edges):
    return int((outward(as_complex(points)) <= edges[:, None]).all(axis=0).sum())


@pytest.mark.parametrize("seed", range(3))
def test_a_profile_is_the_generalised_likelihood_by_brute_force(seed):
    points = scene(np.random.default_rng(seed))
    evidence = evidence_of(points + 1, points)
    profiles = evidence.profiles(evidence.rates.kernel)
    for edge in range(4):
        expected = []
        for place in GRID:
            edges = EDGES + np.eye(4)[edge] * place * profiles.steps[1, edge]
            area = (edges[0] + edges[1]) * (edges[2] + edges[3])
            log = inside(points, edges) * np.log(1 + 100 / (0.02 * area))
            expected.append(log)
        expected = np.maximum(np.array(expected) - max(expected), -70)
        np.testing.assert_allclose(np.log(profiles.likelihood[1, edge]), expected, atol=1e-9)


def test_the_scan_kernel_finds_the_same_edges_with_no_rates():
    evidence = evidence_of(scene(np.random.default_rng(0), shift=(1.5, -1)))
    profiles = evidence.profiles(evidence.outside.kernel)
    best = profiles.steps * GRID[profiles.likelihood.argmax(axis=2)]
    np.testing.assert_allclose(best[0], [1.5, -1.5, -1, 1], atol=0.5)


@pytest.mark.parametrize(("count", "tolerance"), [(0, 0), (300, 0), (20_000, 0.02)])
def test_the_counting_table_agrees_with_a_loop(count, tolerance):
    rng = np.random.default_rng(1)
    points, moves = rng.uniform(-15, 15, (count, 2)), rng.normal(0, 1.5, (4, 200))
    counted = count_inside(evidence_of(points).beyond, moves, EDGES)
    np.testing.assert_allclose(counted, [inside(points, EDGES + m) for m in moves.T], tolerance)


def first_boxes(count, seed=0):
    middle, radius = np.array([[0, 0, 20.0], [0, 0, 10.0]]), np.array([[1.5, 1, 3.0]] * 2)
    boxes = BoxFilter(count, 0.5, np.random.default_rng(seed))
    boxes.add(middle[None], radius[None])
    return boxes, middle, radius


@pytest.mark.parametrize("count", [1, 3, 4, 16])
def test_the_first_boxes_tile_the_prior(count):
    boxes, middle, radius = first_boxes(count)
    states = middle + radius * np.random.default_rng(0).uniform(-1, 1, (500, 1, 2, 3))
    holders = (np.abs(states - boxes.middle[0]) <= boxes.radius[0]).all(axis=(2, 3)).sum(axis=1)
    assert boxes.weights.shape == (1, count)
    assert (holders == 1).all()


def test_contraction_bounds_each_edge_from_both_sides_and_keeps_the_truth():
    held = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shift = rng.uniform(-1, 1, 2)
        boxes, _, radius = first_boxes(1, seed)
        boxes.update(evidence_of(scene(rng, shift), spread=1.3))
        assert (boxes.radius[0, 0, :, ::2] < radius[:, ::2]).all()
        truth = np.array([[shift[0], 0, 20], [shift[1], 0, 10]])
        assert np.abs((boxes.middle[0, 0] - truth) @ TO_EDGES).max() < 2
        held.append(np.abs(boxes.middle[0, 0] - truth)[:, ::2] <= boxes.radius[0, 0, :, ::2])
    assert np.mean(held) > 0.85


def test_resampling_cuts_up_the_heavy_box_without_changing_the_estimate():
    boxes, _, _ = first_boxes(4)
    boxes.weigh(np.array([0.0, 0.0, 1.0, 0.0]))
    mean, covariance = boxes.estimate()
    boxes.resample()
    assert len(np.unique(boxes.middle[0], axis=0)) == 4
    np.testing.assert_allclose(boxes.estimate()[0], mean, atol=1e-9)
    np.testing.assert_allclose(boxes.estimate()[1], covariance, atol=1e-9)
