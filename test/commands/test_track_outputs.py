"""One run of ``track`` gives the same crowds in the table, the bag and the map."""

import csv
import json
import re

import numpy as np
import pytest

from crowd_tracker.cli import main
from crowd_tracker.recordings.tables.estimates import read_estimates

pytest.importorskip("pymap3d")
pytest.importorskip("rosbags")

from rosbags.rosbag2 import Reader

from crowd_tracker.recordings.bags.message_types import jazzy

DEGREES = ("latitude", "longitude", "peak_latitude", "peak_longitude")
MEASURES = ("flow_x", "flow_y", "speed", "peak_density", "peak_x", "peak_y")


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """For 3 s, 100 people at 5 per m² walk east at 1 m/s, and 9 stand far from them."""
    path = tmp_path_factory.mktemp("walk") / "walk.csv"
    knot, few = np.mgrid[:10, :10].reshape(2, -1).T / 5**0.5, np.mgrid[:3, :3].reshape(2, -1).T
    rows = [(t, *at) for t in np.arange(31) / 10 for at in [*(knot + (t, 0)), *(few + (0, 40))]]
    np.savetxt(path, rows, "%.3f", ",", header="t,x,y", comments="")
    return path


@pytest.fixture(scope="module")
def run(walk):
    outputs = ["-o", "out.csv", "--bag", "bag", "--geojson", "out.geojson"]
    outputs[1::2] = [str(walk.with_name(name)) for name in outputs[1::2]]
    assert main(["track", str(walk), *outputs, "--details", "--origin", "47.3977,8.5456"]) == 0
    return walk.parent


def last_row(run):
    with (run / "out.csv").open() as stream:
        return [row for row in csv.DictReader(stream) if float(row["count"]) > 50][-1]


def test_details_are_appended_to_the_same_table(walk, run, capsys):
    assert main(["track", str(walk), "-o", "-"]) == 0
    plain, detailed = (
        capsys.readouterr().out.splitlines(),
        (run / "out.csv").read_text().split("\n"),
    )
    added = ",".join([*MEASURES, "level", *DEGREES, "people_left_out", "outline"])
    added += ",fraction_in_view,trust,age"
    assert detailed[0] == f"{plain[0]},{added}"
    assert [line.rsplit(",", added.count(",") + 1)[0] for line in detailed[:-1]] == plain
    row = last_row(run)
    assert [float(row[name]) for name in MEASURES[:3]] == pytest.approx([1, 0, 1], abs=0.1)
    assert row["level"] == "danger"


def test_the_bag_and_the_map_agree_with_the_table(run):
    with Reader(run / "bag") as reader:
        last = {
            one.topic: jazzy().deserialize_cdr(data, one.msgtype)
            for one, _, data in reader.messages()
        }
    assert sorted(last) == [
        "/alerts",
        *(f"/crowd_{name}" for name in ("density", "details", "geojson", "markers", "status")),
        *("/crowds", "/detection_markers", "/detections", "/origin"),
        *("/site_geojson", "/site_markers"),
    ]
    row = last_row(run)
    (crowd,) = (one for one in last["/crowd_details"].crowds if one.id == int(row["id"]))
    for name in (*MEASURES, *DEGREES):
        assert getattr(crowd, name) == pytest.approx(float(row[name]), abs=1e-6)
    outline = np.column_stack([crowd.outline_x, crowd.outline_y]).ravel()
    assert outline == pytest.approx(np.array(row["outline"].split(), float), abs=0.006)
    features = json.loads((run / "out.geojson").read_text())["features"]
    peaks = [
        feature
        for feature in features
        if (feature["properties"]["kind"], feature["properties"]["crowd_id"]) == ("peak", crowd.id)
    ]
    assert [peak["properties"]["time"] for peak in peaks][-3:] == [1, 2, 3]
    place = peaks[-1]["geometry"]["coordinates"]
    assert place == pytest.approx([crowd.peak_longitude, crowd.peak_latitude], abs=1e-8)


@pytest.mark.parametrize("name", ["out.csv", "bag"])
def test_the_details_read_back(run, name):
    row = last_row(run)
    (crowd,) = (one for one in read_estimates(run / name)[-1].crowds if one.id == int(row["id"]))
    for name in ("x", "y", *MEASURES):
        assert getattr(crowd, name) == pytest.approx(float(row[name]), abs=1e-6)
    assert crowd.level == "danger"
    assert crowd.outline.ravel() == pytest.approx(
        np.array(row["outline"].split(), float), abs=0.006
    )


def test_a_map_with_no_origin_is_refused_and_leaves_nothing(walk, tmp_path, capsys):
    outputs = ["--geojson", f"{tmp_path}/out.geojson", "-o", f"{tmp_path}/out.csv"]
    assert main(["track", str(walk), *outputs]) == 2
    assert "--origin LAT,LON" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_map_never_overwrites_the_input(walk, capsys):
    assert main(["track", str(walk), "--geojson", str(walk), "--origin", "47,8"]) == 2
    assert "would overwrite" in capsys.readouterr().err


def test_people_who_are_left_out_are_counted(walk, capsys):
    assert main(["track", str(walk), "-o", "-", "--max-crowds", "1"]) == 0
    people = re.search(r"up to (\d+) people are left out", capsys.readouterr().err)[1]
    assert int(people) == pytest.approx(9, abs=1)


def test_a_printed_filter_says_that_its_level_is_the_mean_densitys(tmp_path, capsys):
    random = np.random.default_rng(0)
    rows = [(t / 8, *at) for t in range(8) for at in random.uniform(0, 5, (150, 2))]
    np.savetxt(tmp_path / "in.csv", rows, "%.3f", ",", header="t,x,y", comments="")
    flags = ["--filter", "cpf_printed", "--details", "-o", "-"]
    assert main(["track", str(tmp_path / "in.csv"), *flags]) == 0
    table, said = capsys.readouterr()
    *_, row = csv.DictReader(table.splitlines())
    assert (row["peak_density"], row["flow_x"], row["level"]) == ("nan", "nan", "danger")
    assert "mean density" in said
