import dataclasses
import math
import re

import pytest

from crowd_tracker import Estimate
from crowd_tracker.cli import main
from crowd_tracker.evaluation.benchmarks import common, crowds, real, scaling, speed, stragglers

QUICK = common.Options(runs=1, filters=("box",))


class Replay:
    """Answers with the truth of ``delay`` frames ago, under a new id from ``renamed_at`` on."""

    def __init__(self, scenes, delay=0, renamed_at=math.inf):
        self.truths = iter([()] * delay + [scene.truth for scene in scenes])
        self.renamed_at = renamed_at

    def step(self, frame):
        crowd_id = 1 + (frame.time >= self.renamed_at)
        found = tuple(dataclasses.replace(one, id=crowd_id) for one in next(self.truths))
        return Estimate(frame.time, found, 0.0)


@pytest.fixture(scope="module")
def appearing():
    scenario = common.simulate("appearing", 0, truth="axis_aligned")
    return list(scenario), scenario.events


@pytest.fixture
def in_process(monkeypatch):
    """Run a suite's jobs here, without its peers, on scenarios of few frames."""

    def prepare(suite, **shorter):
        replacements = {
            "run_jobs": lambda jobs, _: {key: job() for key, job in jobs.items()},
            "run_alone": lambda job: job(),
            "missing": lambda _, what: f" {what} was skipped.",
            "simulate": lambda name, seed, **more: common.simulate(name, seed, **more | shorter),
        }
        for name, replacement in replacements.items():
            monkeypatch.setattr(suite, name, replacement, raising=False)

    return prepare


def cells(text, label):
    """Return the numbers that lead the cells of the first row with this label."""
    row = next(line for line in text.splitlines() if line.startswith(f"| {label}"))
    return [float(value) for value in re.findall(r"\| ([\d.]+)", row[len(label) :])]


def test_delays_are_those_of_a_late_tracker(appearing):
    summary = crowds.score_delays(Replay(appearing[0], delay=4), *appearing)
    assert (summary["found"], summary["dropped"]) == (0.5, 0.5)
    never = crowds.score_delays(Replay(appearing[0], delay=999), *appearing)
    assert never["found"] == math.inf


@pytest.mark.parametrize(("time", "changes"), [(6, 0), (12, 1)])
def test_an_id_may_change_only_near_an_event(appearing, time, changes):
    summary = crowds.score_several(Replay(appearing[0], renamed_at=time), *appearing)
    assert summary["id_changes"] == changes


def test_the_truth_scores_perfectly_and_counts_as_a_crowd(appearing):
    scenes = [scene for scene in appearing[0] if scene.truth]
    summary = common.follow(Replay(scenes), scenes)
    assert [summary[name] for name in ("iou", "people_held", "area_ratio")] == pytest.approx(
        [1] * 3
    )
    assert crowds.score_clutter(Replay(scenes), scenes, ()) == {"false_frames": len(scenes)}


def test_tuned_dbscan_finds_a_crowd(appearing):
    pytest.importorskip("sklearn")
    scenes = [scene for scene in appearing[0] if scene.truth]
    assert common.follow(common.tune_dbscan(scenes[::40]), scenes[1::10])["iou"] > 0.75


def test_the_crowds_suite(in_process):
    in_process(crowds, duration=7)
    text = crowds.run(QUICK)
    assert cells(text, "Column: IoU")[0] > 0.7
    assert "worst s | never |" in text  # the run ends before the crowd vanishes
    assert cells(text, "Box PF")[3] == 10
    assert "DBSCAN + Kalman was skipped" in text


def test_the_stragglers_suite(in_process, monkeypatch):
    in_process(stragglers, duration=8)
    monkeypatch.setattr(stragglers, "CASES", stragglers.CASES[1:])
    text = stragglers.run(QUICK)
    assert cells(text, "8 walkers")[0] > 0.6
    assert "The gate was skipped" in text


def test_the_speed_suite(in_process):
    in_process(speed, duration=12)
    text = speed.run(QUICK)
    assert 0 < cells(text, "Box PF")[0] < 1.5
    assert "GGIW was skipped" in text


def test_the_scaling_suite(in_process, monkeypatch):
    in_process(scaling)
    monkeypatch.setattr(scaling, "SIZES", (200, 400))
    monkeypatch.setattr(scaling, "FRAMES_PER_RUN", 60)
    text = scaling.run(QUICK)
    assert cells(text, "defaults | Box PF")[-1] > 0.7
    assert "Memory over 60 frames" in text and "`cpf_printed`" in text


def test_the_real_suite(in_process, monkeypatch, shared_data):
    in_process(real)
    monkeypatch.setattr(real, "CASES", [real.Case("PETS", 0.01)])
    text = real.run(dataclasses.replace(QUICK, data=shared_data))
    assert cells(text, "PETS | 0.01 per m²")[0] >= 0.78 and "University of Reading" in text


def test_the_command_prints_the_named_suite(monkeypatch, capsys):
    monkeypatch.setattr("crowd_tracker.evaluation.benchmarks.tables.ROWS_PER_RUN", 2000)
    assert main(["benchmark", "tables", "--runs", "1"]) == 0
    assert "| petrack | 2000 |" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sped"], "choose from speed"),
        (["--runs", "0"], "at least 1"),
        (["real"], "needs --data"),
        (["streets"], "needs --data"),
        (["streets", "--data", "nowhere"], "no .csv file in nowhere"),
        (["--data", "nowhere"], "neither in nowhere"),
        (["live", "--seconds", "nan"], "--seconds must"),
    ],
)
def test_bad_arguments_get_one_line(arguments, cause, capsys):
    assert main(["benchmark", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
