"""The ground node as a real process, over a filmed knot that only a slow UAV sees."""

import itertools
import time

import pytest

from crowd_tracker.evaluation.fleet_cases import Case, filmed


@pytest.mark.parametrize("order", [1, -1])
def test_a_knot_that_a_fast_uav_misses_and_a_slow_one_sees_stays_in_danger(new_graph, order):
    from crowd_tracker.msg import CrowdDetails, CrowdDetailsArray, DetailedMeasurements

    graph = new_graph()
    names = {name: f"{graph.namespace[1:]}/{name}" for name in ("witness", "other")[::order]}
    graph.start("ground", uavs=",".join(names.values()))
    answers = graph.listen("crowd_details", CrowdDetailsArray)
    outputs = {
        name: graph.publisher(f"{name}/measurements_detailed", DetailedMeasurements)
        for name in names
    }
    paths, _, deliveries = filmed(Case((0.5, 10.0), found=0.0), 0, seconds=4.0)
    deliveries = itertools.cycle(deliveries)
    graph.until(lambda: all(one.get_subscription_count() for one in outputs.values()))

    def send():
        _, name, frame = next(deliveries)
        columns = {
            "": frame.points,
            "half_width_": frame.half_widths,
            "shared_half_width_": frame.shared_half_widths,
            "footprint_": frame.footprint,
            "detection_area_": frame.detection_area,
        }
        fields = {
            start + axis: pairs[:, index].tolist()
            for start, pairs in columns.items()
            for index, axis in enumerate("xy")
        }
        outputs[name].publish(DetailedMeasurements(header=graph.header(time.time_ns()), **fields))
        time.sleep(0.08 * (name == "other"))
        return len(answers) >= 45

    graph.until(send, "answers")
    danger = [any(c.level == CrowdDetails.DANGER for c in one.crowds) for one in answers[5:]]
    assert sum(danger) >= 0.95 * len(danger)
    counted = sum(crowd.count for crowd in answers[-1].crowds)
    assert counted == pytest.approx(paths.places.shape[1], rel=0.08)
