import numpy as np
import pytest

from crowd_tracker.simulation import knots
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.geometry import ConvexPolygon, corners
from crowd_tracker.tracking.registration import Pattern, Votes, best_match, match_shapes

ERROR = 2.3 - 1.2j


def scan(people, noise, std=0.1, view=(0, 0, 40, 30), error=0j):
    polygon = ConvexPolygon(corners(*view))
    places = as_complex(noise.normal(people[noise.random(len(people)) < 0.9], std))
    places = places[polygon.depth(places) >= 0]
    return Pattern(places + error, polygon.moved(error))


def votes(people, seed, samples=1, **how):
    noise = np.random.default_rng(seed)
    return [
        Votes(scan(people, noise, **how), scan(people, noise, error=ERROR, **how), 8.0)
        for _ in range(samples)
    ]


@pytest.mark.parametrize(
    ("a", "b", "density"), [(8, 5, 0.5), (30, 20, 0.1), (20, 8, 2.5), (250, 200, 1.0)]
)
def test_the_shift_is_found_in_small_thin_dense_and_vast_crowds(a, b, density):
    people = knots.packed(a, b, density, np.random.default_rng(0))
    match = best_match(votes(people, 0, samples=1 + 2 * (a < 99), view=(0, 0, a + 20, b + 20)))
    assert match.shift == pytest.approx(-ERROR, abs=0.08)


def test_exact_ranks_give_no_shift_as_any_step_fits():
    ranks = np.mgrid[-30:30, -20:20].reshape(2, -1).T * 1.0
    assert [best_match(votes(ranks, seed)) for seed in range(3)] == [None] * 3


def test_different_people_give_no_shift():
    for seed in range(6):
        noise = np.random.default_rng(seed)
        one, other = (scan(knots.spaced(30, 20, 0.5, noise), noise) for _ in "ab")
        assert best_match([Votes(one, other, 8.0)]) is None


def test_a_few_people_who_fit_far_away_are_not_certainly_the_same():
    noise = np.random.default_rng(0)
    few = knots.spaced(6, 6, 0.2, noise)
    match = best_match([Votes(scan(few, noise, 0.02), scan(few, noise, 0.02, error=12), 30.0)])
    assert not match.certain


def test_a_small_part_that_fits_among_many_who_do_not_is_not_certain():
    noise = np.random.default_rng(0)
    block = knots.spaced(7, 7, 0.6, noise)
    one, other = (
        scan(np.vstack([block + (0, 10), knots.spaced(36, 14, 0.2, noise) - (0, 5)]), noise, 0.02)
        for _ in "ab"
    )
    assert not best_match([Votes(one, other, 8.0)]).certain


def test_shapes_place_a_blurred_group_and_leave_an_even_crowd_where_it_is_expected():
    group = knots.spaced(6, 6, 2.0, np.random.default_rng(0))
    assert match_shapes(votes(group, 0, std=0.6), 0j) == pytest.approx(-ERROR, abs=1.0)
    even = knots.spaced(70, 50, 0.5, np.random.default_rng(0))
    assert match_shapes(votes(even, 0, std=1.5), 1 + 1j) == pytest.approx(1 + 1j, abs=1.5)


def test_three_people_are_no_evidence():
    people, noise = np.array([(0.0, 0.0), (4.0, 1.0), (-2.0, 5.0)]), np.random.default_rng(3)
    one = scan(people, noise, 0.0)
    assert len(one.places) == 3
    assert best_match([Votes(one, one._replace(places=one.places + 2), 8.0)]) is None
