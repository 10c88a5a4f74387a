"""``track A B``: several recordings of one event."""

from pathlib import Path

import numpy as np
import pytest

from crowd_tracker.cli import main
from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.measurements import measurements_message
from crowd_tracker.recordings.bags.message_types import TRANSFORMS_TYPE, make
from crowd_tracker.recordings.bags.writer import open_bag
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame

PEOPLE = scatter(240, 40, 6, np.random.default_rng(0))
WEST, EAST = PEOPLE[PEOPLE[:, 0] < 6], PEOPLE[PEOPLE[:, 0] > -6]
DATE, HOME = 1.7e9, Origin(47.4, 8.5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frames(people, start=100.0):
    noise = np.random.default_rng(len(people))
    for time in start + np.arange(25) / 10:
        yield Frame(time, noise.normal(people[noise.random(len(people)) < 0.9], 0.1))


def write_table(name, people, start=100.0):
    rows = [
        f"{one.time:.2f},{x:.3f},{y:.3f}" for one in frames(people, start) for x, y in one.points
    ]
    Path(name).write_text("\n".join(["t,x,y", *rows]))
    return name


def write_bag(name, people, frame_id, x):
    transform = make(
        "geometry_msgs/msg/Transform",
        translation=make("geometry_msgs/msg/Vector3", x=x, y=0.0, z=0.0),
        rotation=make("geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0),
    )
    link = make(
        "geometry_msgs/msg/TransformStamped",
        header=header_message(make, 0, "map"),
        child_frame_id=frame_id,
        transform=transform,
    )
    with open_bag(name) as bag:
        bag.write("/tf_static", make(TRANSFORMS_TYPE, transforms=[link]), 100 * 10**9)
        for frame in frames(people - (x, 0)):
            seen = Observation(frame, round(frame.time * 1e9), frame_id, "camera", 0.0)
            bag.write("measurements", measurements_message(make, seen), seen.stamp_ns)
    return name


def assert_one_whole_crowd():
    (crowd,) = read_estimates("out.csv")[-1].crowds
    assert crowd.count == pytest.approx(len(PEOPLE), rel=0.05)
    assert (crowd.x, crowd.y, max(crowd.a, crowd.b)) == pytest.approx((0, 0, 40), abs=1)


def test_two_tables_give_one_crowd_in_the_first_ones_frame(capsys):
    tables = write_table("a.csv", WEST, 100.03), write_table("b.csv", np.add(EAST, (2, -2)))
    assert main(["track", *tables, "-o", "out.csv"]) == 0
    assert_one_whole_crowd()
    assert capsys.readouterr().err.count("warning") == 1  # that the frames are taken as the same


def test_two_bags_are_related_by_their_transforms(capsys):
    bags = write_bag("a.mcap", WEST, "a/odom", -70.0), write_bag("b.mcap", EAST, "b/odom", 50.0)
    assert main(["track", *bags, "-o", "out.csv"]) == 0
    assert_one_whole_crowd()
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("start", "apart"), [(0.0, "54 years before"), (DATE + 3e5, "3 days after")]
)
def test_a_recording_with_another_clock_is_left_out_and_named(start, apart, capsys):
    tables = [write_table("odd.csv", WEST, start), write_table("a.csv", WEST, DATE)]
    assert main(["track", *tables, write_table("b.csv", EAST, DATE), "-o", "out.csv"]) == 0
    assert f"warning: odd is left out: it starts {apart} a" in capsys.readouterr().err
    assert {int(estimate.time - DATE) for estimate in read_estimates("out.csv")} == {0, 1, 2}


def test_the_one_recording_that_is_left_gives_the_bytes_that_it_gives_alone():
    assert main(["track", write_table("a.csv", WEST, DATE), "-o", "alone.csv"]) == 0
    assert main(["track", write_table("odd.csv", EAST, 0.0), "a.csv", "-o", "out.csv"]) == 0
    assert Path("out.csv").read_text() == Path("alone.csv").read_text()


@pytest.mark.parametrize("order", [1, -1])
def test_flights_that_follow_one_another_are_joined_in_the_first_named_ones_frame(order, capsys):
    away = "{},{}".format(*HOME.to_geodetic((300, 100))[0])
    flights = [
        (write_table("noon.csv", PEOPLE, DATE), "{},{}".format(*HOME)),
        (write_table("later.csv", WEST - (300, 100), DATE + 1200), away),
    ][::order]
    origins = [word for _, origin in flights for word in ("--origin", origin)]
    assert main(["track", *(name for name, _ in flights), *origins, "-o", "out.csv"]) == 0
    told = capsys.readouterr().err
    assert "later starts 20 minutes after noon ends" in told
    assert "left out" not in told
    estimates = {round(one.time - DATE, 1): one.crowds for one in read_estimates("out.csv")}
    assert list(estimates) == sorted(estimates)
    for time, people in ((2.4, PEOPLE), (1202.4, WEST)):
        (crowd,) = estimates[time]
        middle = people.mean(axis=0) - np.multiply((300, 100), order < 0)
        assert (crowd.x, crowd.y) == pytest.approx(middle, abs=1.5)
        assert crowd.count == pytest.approx(len(people), rel=0.05)


def test_a_recording_that_ends_is_no_lost_link(capsys):
    tables = [write_table(f"{start}.csv", PEOPLE, start) for start in (100, 102, 104, 106)]
    assert main(["track", *tables, "-o", "out.csv"]) == 0
    assert_one_whole_crowd()
    assert "lost" not in capsys.readouterr().err


def test_no_input_is_overwritten():
    before = Path(write_table("b.csv", EAST)).read_text()
    assert main(["track", write_table("a.csv", WEST), "b.csv", "-o", "b.csv"]) == 2
    assert Path("b.csv").read_text() == before
