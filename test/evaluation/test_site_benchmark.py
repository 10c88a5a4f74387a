import numpy as np
import pytest

from crowd_tracker import Run, TrackerSettings
from crowd_tracker.configuration import Config
from crowd_tracker.evaluation.benchmarks import site, site_lines
from crowd_tracker.evaluation.benchmarks.common import simulate
from crowd_tracker.evaluation.benchmarks.people import recorded
from crowd_tracker.resources import shipped
from crowd_tracker.simulation.festival import ORIGIN, PLAN

pytest.importorskip("shapely")


@pytest.mark.parametrize("name", ["Jülich bottleneck", "Jülich counterflow", "Lyon"])
def test_the_true_crossings_are_pedpys(shared_data, name):
    pedpy, pandas = pytest.importorskip("pedpy"), pytest.importorskip("pandas")
    (clip,) = site_lines.clips(shared_data)[name]
    paths = recorded(clip.path, clip.fps, 0)
    frame, person = np.nonzero(~np.isnan(paths.places[..., 0]))
    x, y = paths.places[frame, person].T
    rows = pandas.DataFrame({"id": person, "frame": frame, "x": x, "y": y})
    _, crossed = pedpy.compute_n_t(
        traj_data=pedpy.TrajectoryData(rows, 1.0), measurement_line=pedpy.MeasurementLine(clip.line)
    )
    # PedPy has no directions, and also counts somebody who steps over the line and back.
    truth = site_lines.true_crossings(paths, np.array(clip.line, float))
    assert truth.sum() == pytest.approx(len(crossed), abs=1)


def test_a_filmed_line_in_lyon_is_close_both_ways(shared_data):
    (clip,) = site_lines.clips(shared_data)["Lyon"]
    counts = site_lines.count(clip, 4.0, 0, TrackerSettings(), with_peer=False)
    # From seed to seed, a total of 100 has a standard deviation of 3 people.
    assert counts.ours == pytest.approx(counts.true, rel=0.08)
    assert np.abs(np.diff(counts.zone)).mean() < 2


def test_a_filmed_passage_of_one_metre_has_its_density():
    assert np.abs(site.passage(1.0, 7.0, 0, TrackerSettings())).max() < 0.1


def test_the_festival_has_a_forecast_and_then_a_danger_at_the_stage():
    run = Run(Config().updated({"sensor.origin": "{},{}".format(*ORIGIN)}), shipped(PLAN))
    for scene in simulate("festival", 0, rate=4.0, duration=55.0):
        run.step(scene.frame)
    forecast, danger = sorted(run.site.alerts)
    assert [(one.kind, one.name) for one in (forecast, danger)] == [
        ("forecast", "Stage"),
        ("danger", "Stage"),
    ]
    assert danger.start - forecast.start > 10
    assert [line.to_left for line in run.site.lines] == pytest.approx([65, 65], abs=6)
