import json

import pytest

from crowd_tracker.cli import main

TIMES = [index / 8 for index in range(16)]


@pytest.fixture
def table(tmp_path):
    def write(name, times=TIMES, x=0.0):
        path = tmp_path / name
        path.write_text("t,x,y,a,b\n" + "".join(f"{time},{x},0,4,2\n" for time in times))
        return path

    return write


@pytest.fixture
def evaluate(capsys):
    def run(*arguments):
        capsys.readouterr()
        status = main(["evaluate", "--json", *map(str, arguments)])
        out, err = capsys.readouterr()
        return status, json.loads(out or "null"), err

    return run


@pytest.mark.parametrize(
    ("threshold", "status"),
    [
        ("--min-iou=0.33", 0),
        ("--min-iou=0.34", 1),
        ("--max-centre-rmse=1", 0),
        ("--max-centre-rmse=0.9", 1),
        ("--max-gospa=0", 1),
        ("--max-id-changes=0", 0),
        ("--min-bounds-hold=0.9", 1),
    ],
)
def test_thresholds_set_the_exit_status(table, evaluate, threshold, status):
    found, scores, err = evaluate(table("out.csv", x=2), "--truth", table("truth.csv"), threshold)
    assert (found, scores["gospa"], scores["bounds_hold"]) == (status, 2, None)
    assert (threshold.split("=")[0] in err) == bool(status)


@pytest.mark.parametrize("threshold", ["--min-iou=85", "--max-gospa=nan", "--tolerance=-1"])
def test_a_senseless_threshold_is_bad_input(table, evaluate, threshold):
    with pytest.raises(SystemExit) as stop:
        evaluate(table("out.csv"), "--truth", table("truth.csv"), threshold)
    assert stop.value.code == 2


def test_stamps_need_only_be_near(table, evaluate):
    truth = table("truth.csv", [1.7e9 + time for time in TIMES])
    late = table("out.csv", [1.7e9 + time + 0.03 for time in TIMES])
    assert evaluate(late, "--truth", truth)[1]["iou"] == 1
    status, _, err = evaluate(late, "--truth", truth, "--tolerance=0.01")
    assert status == 2
    assert "1700000000.030" in err


def test_frames_without_an_estimate_count_as_missed(table, evaluate):
    files = table("out.csv", TIMES[::2]), "--truth", table("truth.csv")
    _, scores, err = evaluate(*files)
    assert (scores["iou"], scores["missed_crowds"]) == (0.5, 8)
    assert "--tolerance" in err
    assert evaluate(*files, "--tolerance=0.13")[1]["iou"] == 1


def test_finding_nothing_fails_unless_nothing_was_there(table, evaluate, tmp_path):
    assert evaluate(table("none.csv", []), "--truth", table("truth.csv"))[0] == 1
    empty = tmp_path / "empty.csv"
    empty.write_text("t,x,y,a,b\n0,,,,\n1,,,,\n")
    assert evaluate(table("none.csv", []), "--truth", empty, "--max-false-crowds=0")[0] == 0
    assert evaluate(table("out.csv"), "--truth", empty, "--max-false-crowds=0")[0] == 1
    assert evaluate(table("out.csv"), "--truth", table("none.csv", []))[0] == 2


def test_the_start_can_be_skipped(table, evaluate):
    files = table("out.csv", TIMES[8:]), "--truth", table("truth.csv")
    assert evaluate(*files, "--skip=1", "--min-iou=1")[0] == 0
    assert evaluate(*files, "--skip=5")[0] == 2


def test_people_as_the_truth(table, evaluate, tmp_path):
    people = tmp_path / "people.csv"
    rows = [f"{t},{x},{y}\n" for t in TIMES[1:] for x in (-2, -1, 1, 6) for y in (-1, 1)]
    people.write_text("t,x,y\n0,50,50\n" + "".join(rows))
    status, scores, _ = evaluate(table("out.csv"), "--people", people)
    assert (status, scores["frames"], scores["iou"], scores["people_held"]) == (0, 15, 0.5, 0.75)
    status, _, err = evaluate(table("out.csv"), "--truth", people)
    assert status == 2
    assert "--people" in err


def test_the_report_never_replaces_an_input(table, evaluate, tmp_path):
    out, truth, page = table("out.csv"), table("truth.csv"), tmp_path / "page.html"
    assert evaluate(out, "--truth", truth, "--report", truth)[0] == 2
    assert truth.read_text() == out.read_text()
    assert evaluate(out, "--truth", truth, "--report", page)[0] == 0
    assert '"iou":1.0' in page.read_text("utf-8")


def test_a_faster_truth_misses_nothing(table, evaluate):
    fast = table("truth.csv", [index / 32 for index in range(60)])
    assert evaluate(table("out.csv"), "--truth", fast)[1]["iou"] == 1


def test_estimates_are_not_their_own_truth(table, evaluate):
    status, _, err = evaluate(table("out.csv"), "--truth", table("out.csv"))
    assert status == 2
    assert "no truth" in err
