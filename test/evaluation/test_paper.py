import csv
import math

import numpy as np
import pytest

from crowd_tracker.cli import main
from crowd_tracker.evaluation.paper import experiments, reproduce, robustness
from crowd_tracker.evaluation.paper import trials as trials_module
from crowd_tracker.evaluation.paper.trials import Trial, rmse_over_time, run_seed, summarise


def trial(early, late):
    errors = np.repeat([[early] * 8, [late] * 8], [2, 3], axis=0).astype(float)
    return Trial(np.array([0, 5, 10, 15, 20]), errors, errors[:, :6] < 5, 1.0)


def test_a_lost_run_is_counted_and_stays_in_the_means():
    trials = [trial(50, 1), trial(0, 1), trial(50, 20)]
    summary = summarise(trials)
    assert summary["centre_rmse"] == pytest.approx(math.sqrt(402 / 3))
    assert [one.lock for one in trials] == [3, 1, math.inf]
    assert (summary["lost"], summary["lock_frame"]) == (1, 3)
    assert summary["bounds_hold"] == pytest.approx(2 / 3)
    times, errors = rmse_over_time(trials, points=3)
    assert times.tolist() == [2.5, 12.5, 20]
    assert errors[-1, 0] == pytest.approx(summary["centre_rmse"])


def test_ours_follow_the_papers_crowd_and_its_box_filter_as_printed_does_not():
    contenders = [experiments.BOX_ESTIMATING, experiments.CPF, experiments.PRINTED_BOX]
    box, cpf, printed = (summarise([one]) for one in run_seed(contenders, 0, duration=20))
    assert max(box["centre_rmse"], cpf["centre_rmse"]) < 1
    assert max(box["side_rmse"], cpf["side_rmse"]) < 2
    assert max(box["crowd_rate_error"], box["clutter_rate_error"]) < 0.1
    assert printed["centre_rmse"] > 10


@pytest.mark.parametrize("label", robustness.SENSORS)
def test_the_sensors_of_the_robustness_table_all_err_by_one_metre(label):
    sensor = robustness.SENSORS[label]
    errors = sensor.std * sensor.errors(np.random.default_rng(0), (100_000, 2))
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.05)


def test_another_sensor_and_another_q_reach_the_filters():
    def sides(row, column):
        (one,) = run_seed([robustness.GRID[row][column]], 0, duration=4)
        return summarise([one], start=2)["side_rmse"]

    assert sides("The paper's", "Box PF") < sides("1 m, stated as 0.1", "Box PF") < 3
    assert sides("The paper's", "Box PF") < sides("q × 0.1", "Box PF")
    assert sides("q × 0.1", "Mended box PF") != sides("q × 2", "Mended box PF")


def test_reproduce_writes_every_run_table_and_figure(tmp_path, monkeypatch, capsys):
    """The real command and scenarios, with a frame every 4 s so that it is quick."""
    monkeypatch.setattr(
        reproduce, "run_alone", lambda _: dict.fromkeys(experiments.POINT_FILTERS, 200)
    )
    monkeypatch.setattr(
        reproduce, "run_jobs", lambda jobs, _: {k: job() for k, job in jobs.items()}
    )
    real_config = trials_module.load_config
    monkeypatch.setattr(
        trials_module,
        "load_config",
        lambda name: real_config(name).updated({"simulator.rate": 0.25}),
    )
    assert main(["reproduce", "--runs", "2", "--output", str(tmp_path)]) == 0
    text = (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert text in capsys.readouterr().out
    figures = ["bottleneck", "equal_compute", "estimated_rates", "many_particles"]
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == figures
    with (tmp_path / "runs.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["seed"] for row in rows if row["filter"] == experiments.BOX.name] == ["0", "1"]
    assert all(math.isfinite(float(row["side_rmse"])) for row in rows)
    in_grid = {one.name for one in robustness.CONTENDERS}
    assert all(row["filter"] in text for row in rows if row["filter"] not in in_grid)
    assert in_grid <= {row["filter"] for row in rows}
    assert all(f"| {label} |" in text for label in robustness.GRID)


def test_reproduce_refuses_a_bad_folder_before_it_runs(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert main(["reproduce", "--output", str(tmp_path / "file")]) == 2
    assert "cannot write" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"
