import numpy as np
import pytest

from crowd_tracker import Run, TrackerSettings
from crowd_tracker.configuration import Config
from crowd_tracker.evaluation.benchmarks import site, site_lines
from crowd_tracker.evaluation.benchmarks.common import simulate
from crowd_tracker.resources import shipped
from crowd_tracker.simulation.festival import ORIGIN, PLAN

pytest.importorskip("shapely")


@pytest.mark.parametrize("name", ["Jülich bottleneck", "Jülich counterflow", "Lyon", "Streets"])
def test_the_true_crossings_are_pedpys(shared_data, name):
    pedpy, pandas = pytest.importorskip("pedpy"), pytest.importorskip("pandas")
    for clip in site_lines.clips(shared_data)[name]:
        paths, _, line = site_lines.staged(clip)
        frame, person = np.nonzero(~np.isnan(paths.places[..., 0]))
        x, y = paths.places[frame, person].T
        rows = pandas.DataFrame({"id": person, "frame": frame, "x": x, "y": y})
        _, crossed = pedpy.compute_n_t(
            traj_data=pedpy.TrajectoryData(rows, 1.0), measurement_line=pedpy.MeasurementLine(line)
        )
        # PedPy has no directions, and also counts somebody who steps over the line and back.
        ends = rows.groupby("id").agg(["first", "last"]).loc[crossed.id]
        start, end = line @ [1, 1j]
        sides = ((ends.x.to_numpy() + 1j * ends.y.to_numpy() - start) / (end - start)).imag > 0
        expected = [(sides == way).all(axis=1).sum() for way in ((False, True), (True, False))]
        assert site_lines.true_crossings(paths, line) == pytest.approx(expected, abs=1)


def test_a_filmed_line_in_lyon_is_close_both_ways(shared_data):
    (clip,) = site_lines.clips(shared_data)["Lyon"]
    counts = site_lines.count(clip, 4.0, 0, TrackerSettings(), with_peer=False)
    assert counts.ours == pytest.approx(counts.true, rel=0.05)
    assert np.abs(counts.zone[:, 1] - counts.zone[:, 0]).mean() < 2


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
    assert forecast.start + 10 < danger.start == forecast.end
    assert [line.to_left for line in run.site.lines] == pytest.approx([65, 65], abs=6)
