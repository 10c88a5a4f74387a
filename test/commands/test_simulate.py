import os
from pathlib import Path

import numpy as np
import pytest

from crowd_tracker.cli import main
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.replay import replay
from crowd_tracker.recordings.bags.topics import choose_topics
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.simulation.settings import SCENARIOS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{step / 8},{person},{person % 3}" for step in range(8) for person in range(12)]
    Path("people.csv").write_text("\n".join(["t,x,y", *rows]))


@pytest.mark.parametrize("scenario", [name for name in SCENARIOS if name != "bag"])
def test_a_table_and_a_bag_hold_the_same_detections_and_truth(scenario):
    if scenario == "gate":
        pytest.importorskip("jupedsim")
    flags = ["--duration", "0.25", *["--file", "people.csv"] * (scenario == "trajectory")]
    for output in ("out.csv", "out"):
        assert main(["simulate", scenario, "-o", output, *flags]) == 0
    table = read_trajectories("out.csv")
    with Bag("out") as bag:
        frames = [one.frame for one in replay(bag, choose_topics(bag), SensingSettings())]
    assert [frame.time for frame in frames] == pytest.approx(table.times, abs=1e-8)
    assert len(frames) == 2
    for frame, points in zip(frames, table.points, strict=True):
        np.testing.assert_allclose(np.sort(frame.points, 0), np.sort(points, 0), atol=1e-3)
        assert frame.footprint is not None
    from_table, from_bag = (
        [crowd.a for frame in read_estimates(path, truth=True) for crowd in frame.crowds]
        for path in ("out_truth.csv", "out")
    )
    assert from_bag == pytest.approx(from_table, abs=1e-5)


def test_the_seed_decides_the_bytes():
    def simulate(seed):
        assert main(["simulate", "group", "-o", "a.mcap", "--duration", "1", "--seed", seed]) == 0
        return Path("a.mcap").read_bytes()

    assert simulate("1") == simulate("1") != simulate("2")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("trajectory -o out.csv", "give --file"),
        ("--file people.csv -o people.csv", "overwrite"),
        ("group -o out.csv --truth out.csv", "each other"),
        ("group --each-uav -o out.mcap", "needs the fleet scenario"),
        ("group -o out.bag", "only ROS 2 bags"),
        ("group -o .", "did not write"),
        ("group -o out.csv --duration -1", "simulator.duration must lie"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(capsys, arguments, cause):
    assert main(["simulate", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir() == ["people.csv"]


def test_each_uav_of_a_fleet_gets_a_bag_and_together_they_show_the_whole_march():
    assert main(["simulate", "fleet", "--each-uav", "-o", "a.mcap", "--duration", "2"]) == 0
    bags = [f"a_uav{number}.mcap" for number in (1, 2, 3)]
    assert main(["track", *bags, "-o", "out.csv"]) == 0
    truth = read_estimates("a_truth.csv", truth=True)[-1].crowds[0]
    assert max(frame.crowds[0].a for frame in read_estimates("out.csv") if frame.crowds) > (
        0.9 * truth.a
    )
