import numpy as np
import pytest

from crowd_tracker.tracking.arrays import Segments, cell_numbers, components, pairs_within


def test_segments_give_each_labels_largest_and_skip_the_unlabelled():
    segments = Segments(np.array([2, 0, -1, 2, 0]), 4)
    values = np.array([5.0, 1.0, 99.0, 7.0, -3.0])[segments.index]
    assert segments.max(values).tolist() == [1, -np.inf, 7, -np.inf]
    best = segments.argmax(values)
    assert segments.index[best[[0, 2]]].tolist() == [1, 3]
    assert best[[1, 3]].tolist() == [-1, -1]


@pytest.mark.parametrize("circles", [3, 200], ids=["every pair", "a tree"])
def test_pairs_within_are_those_of_a_plain_search(circles):
    random = np.random.default_rng(0)
    places = random.uniform(0, 50, (300, 2)) @ [1, 1j]
    centres, radii = places[:circles] + 0.3, random.uniform(0, 6, circles)
    expected = np.argwhere(np.abs(places - centres[:, None]) <= radii[:, None])
    assert (
        sorted(np.column_stack(pairs_within(places, centres, radii)).tolist()) == expected.tolist()
    )


def test_cells_on_either_side_of_zero_and_far_from_it_differ():
    cells = cell_numbers(np.array([0.1 + 0.1j, 0.9 + 0.9j, -0.1 + 0.1j, 5e6 + 0.1j]), 1.0)
    assert cells[0] == cells[1] and len(set(cells)) == 3


def test_chains_of_pairs_are_one_component():
    labels = components(5, np.array([3, 0]), np.array([1, 3]))
    assert labels[0] == labels[1] == labels[3] and len(set(labels)) == 3
