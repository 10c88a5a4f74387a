import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import crowd_tracker
from crowd_tracker.cli import main
from crowd_tracker.recordings.tables.estimates import read_estimates


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "social_force", "-o", "in.csv", "--duration", "1.5"]) == 0


def track(arguments, source="in.csv"):
    assert main(["track", source, "--output", "out.csv", *arguments.split()]) == 0
    return Path("out.csv").read_text()


def start(*arguments, **streams):
    paths = [str(Path(crowd_tracker.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, "-m", "crowd_tracker", "track", *arguments]
    return subprocess.Popen(command, env=environment, **streams)


def test_the_crowd_is_found_at_the_inputs_own_stamps_and_nothing_is_printed(capsys):
    track("")
    last, truth = read_estimates("out.csv")[-1], read_estimates("in_truth.csv")[-1]
    assert last.time == truth.time == 1.375
    for name in "xyab":
        assert getattr(last.crowds[0], name) == pytest.approx(getattr(truth.crowds[0], name), abs=2)
    assert capsys.readouterr() == ("", "")


def test_the_seed_decides_the_bytes_and_the_order_of_rows_does_not():
    header, *rows = Path("in.csv").read_text().splitlines()
    Path("reversed.csv").write_text("\n".join([header, *reversed(rows)]))
    first = track("--filter cpf --seed 1")
    assert track("--filter cpf --seed 1", "reversed.csv") == first
    assert track("--filter cpf --seed 2") != first


def test_flags_override_the_parameter_file_and_leave_the_rest():
    Path("mine.yaml").write_text("filter: cpf\nseed: 5\naxis_aligned: true\nmax_crowds: 1\n")
    expected = track("--filter cpf --seed 0 --axis-aligned --max-crowds 1")
    assert track("--config mine.yaml --seed 0") == expected
    assert {crowd.yaw for frame in read_estimates("out.csv") for crowd in frame.crowds} == {0}


def test_an_impossible_density_gets_a_warning(capsys):
    rows = [f"{t},{x / 10},{y / 10}" for t in range(3) for x in range(30) for y in range(30)]
    Path("scan.csv").write_text("\n".join(["t,x,y", *rows]))
    track("", "scan.csv")
    assert "many points for each person" in capsys.readouterr().err


def test_timing_adds_one_column():
    rows = [row.rpartition(",") for row in track("--timing").splitlines()]
    assert [row[0] for row in rows] == track("").splitlines()
    assert rows[0][2] == "step_ms"
    assert all(float(row[2]) > 0 for row in rows[1:])


def test_the_bag_and_the_report_show_the_same_run():
    track("--bag out --report out.html --truth in_truth.csv")
    table, bag = read_estimates("out.csv")[-1], read_estimates("out")[-1]
    assert (bag.time, bag.crowds[0].x) == pytest.approx((table.time, table.crowds[0].x))
    with_truth = Path("out.html").read_text()
    track("--report out.html")
    assert len(with_truth) > len(Path("out.html").read_text()) > 1000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv -o out.csv", "absent.csv: no such file"),
        ("empty.csv -o out.csv", "empty.csv: the file is empty"),
        ("bad.csv -o out.csv", "bad.csv: line 2: x is 'one'"),
        ("in.csv", "nothing to write"),
        ("in.csv -o in.csv", "overwrite"),
        ("in.csv -o out.csv --report in_truth.csv --truth in_truth.csv", "overwrite"),
        ("in.csv -o mine.yaml --config mine.yaml", "overwrite"),
        ("in.csv -o out.csv --config absent.yaml", "absent.yaml: no such file"),
        ("in.csv -o out.csv --max-crowds 0", "max_crowds must lie between"),
        ("in.csv -o out.csv --fps 0", "--fps must be a positive"),
        ("in.csv -o out.mcap", "--bag out.mcap"),
        ("in.csv -o out.csv --report in.csv/page.html", "input"),
        ("in.csv -o out.csv --report bad.csv/page.html", "cannot write"),
        ("early.csv -o out.csv --bag out.mcap", "a bag holds times"),
    ],
)
def test_a_fault_is_one_line_and_changes_no_file(capsys, arguments, cause):
    files = {"empty.csv": "", "bad.csv": "t,x,y\n0,one,2\n", "early.csv": "t,x,y\n-1,1,2\n"}
    for name, text in (files | {"out.csv": "earlier", "mine.yaml": "seed: 1"}).items():
        Path(name).write_text(text)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["track", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_earlier_output_and_no_traceback(number):
    Path("long.csv").write_text("t,x,y\n" + "".join(f"{t},1,2\n" for t in range(200_000)))
    Path("out.csv").write_text("earlier")
    before, deadline = set(os.listdir()), time.monotonic() + 60
    with start("long.csv", "-o", "out.csv", stderr=subprocess.PIPE, text=True) as process:
        while not list(Path().glob(".partial-*/out.csv")) and time.monotonic() < deadline:
            time.sleep(0.02)
        process.send_signal(number)
        assert process.communicate(timeout=60)[1] == "crowd-tracker: interrupted\n"
    assert (process.returncode, Path("out.csv").read_text()) == (130, "earlier")
    assert set(os.listdir()) == before


@pytest.mark.parametrize("arguments", ["in.mcap -o out.csv", "in.csv --bag out.mcap"])
def test_a_bag_without_its_libraries_names_the_cure(arguments):
    Path("in.mcap").write_bytes(b"\x89MCAP0\r\n")
    for library in ("rosbags", "mcap"):  # The working folder comes first on Python's path.
        Path(f"{library}.py").write_text(f"raise ModuleNotFoundError(name={library!r})")
    with start(*arguments.split(), stderr=subprocess.PIPE, text=True) as process:
        (line,) = process.communicate(timeout=60)[1].splitlines()
    assert process.returncode == 2
    assert line.endswith("pip install rosbags mcap")


def test_a_terminal_shows_progress():
    screen, terminal = pty.openpty()
    with start("in.csv", "-o", "out.csv", stderr=terminal) as process:
        assert process.wait(60) == 0
    os.set_blocking(screen, False)
    assert b"tracking" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
