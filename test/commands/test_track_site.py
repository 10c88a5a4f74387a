"""``track`` on a site: a knot in a zone, five people who cross a line, and then a gap."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from crowd_tracker.cli import main

pytest.importorskip("shapely")
pytest.importorskip("pymap3d")

KNOT = (np.mgrid[:10, :10].reshape(2, -1).T - 4.5) / 6**0.5 + (20, 10)
FORMULA = '=HYPERLINK("x"),1;@a'
SHAPES = {
    FORMULA: {"type": "Polygon", "coordinates": [[[15, 5], [25, 5], [25, 15], [15, 15], [15, 5]]]},
    "gate": {"type": "LineString", "coordinates": [[45, 2], [45, 18]]},
}


def write_plan(path, shapes):
    features = [
        {"type": "Feature", "geometry": shape, "properties": {"name": name}}
        for name, shape in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        (t, *place)
        for t in [*np.arange(28) / 4, 50.0, 50.5]
        for place in [*KNOT, *((42 + min(t, 7), 4 + 3 * row) for row in range(5))]
    ]
    np.savetxt("in.csv", rows, "%.3f", ",", header="t,x,y", comments="")
    write_plan(tmp_path / "plan.geojson", SHAPES)
    return tmp_path


def track(flags):
    return main(["track", "in.csv", *flags.split()])


def table(path, first_columns):
    with open(path, newline="") as stream:
        header, *rows = csv.reader(stream)
    assert ",".join(header).startswith(first_columns + ",")
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_tables_go_on_through_a_gap_and_keep_names_as_text(folder, capsys):
    tables = "--zone-counts z.csv --line-counts l.csv --alerts a.csv --dense-spots s.csv"
    others = "--origin 47,8 --geojson m.geojson --report r.html"
    assert track(f"--site plan.geojson {tables} {others}") == 0
    zones = table("z.csv", "t,name,count,level")
    assert [int(float(row["t"])) for row in zones] == [*range(7), *range(9, 51)]
    assert {row["name"] for row in zones} == {"'=HYPERLINK(\"x\"),1;'@a"}
    assert (zones[5]["level"], float(zones[5]["count"])) == ("danger", pytest.approx(111, abs=2))
    assert "normal" not in {row["level"] for row in zones[2:]}
    last = table("l.csv", "t,name,to_left,to_right")[-1]
    assert (last["t"], last["to_left"], int(last["to_right"]) in (5, 6)) == ("50.5", "0", True)
    alerts = table("a.csv", "start,end,kind,name")
    assert [(row["kind"], row["end"]) for row in alerts[:2]] == [("danger", ""), ("sensor", "")]
    assert alerts[0]["text"].startswith("'=")
    held = [row for row in table("s.csv", "t,id") if row["t"] == "20.25"]
    assert [(row["level"], row["age"], row["trust"]) for row in held] == [
        ("danger", "13.500", "stale")
    ]
    features = json.loads((folder / "m.geojson").read_text())["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert (kinds.count("zone"), kinds.count("alert")) == (len(zones), len(alerts))
    said = capsys.readouterr().err
    assert "alert 1: " in said
    (warning,) = (line for line in said.splitlines() if "first at t = 6.8 s" in line)
    assert warning.removeprefix("warning: ") in (folder / "r.html").read_text()


def test_alerts_need_no_plan():
    assert track("--alerts a.csv") == 0
    danger = table("a.csv", "start,end,kind,name")[0]
    assert (danger["kind"], danger["name"]) == ("danger", "")
    assert (float(danger["x"]), float(danger["y"])) == pytest.approx((20, 10), abs=1.5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--zone-counts z.csv", "--site FILE"),
        ("--site plan.geojson --alerts plan.geojson", "overwrite"),
        ("--site absent.kml --alerts a.csv", "absent.kml"),
        ("--site degrees.geojson --alerts a.csv", "origin"),
        ("--site degrees.geojson --alerts a.csv --origin 8,47", "swapped"),
    ],
)
def test_a_plan_that_cannot_be_used_is_refused(folder, capsys, flags, cause):
    line = {"type": "LineString", "coordinates": [[8, 47], [8.0001, 47]]}
    write_plan(folder / "degrees.geojson", {"gate": line})
    assert track(flags) == 2
    assert cause in capsys.readouterr().err
    assert not (folder / "a.csv").exists()


def start(flags, prelude="pass"):
    program = (
        f"import sys, resource; {prelude}; from crowd_tracker.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-B", "-c", program, "track", "in.csv", *flags.split()]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def test_when_the_last_output_fails_no_other_is_replaced_and_the_error_names_it(folder):
    for name in ("m.geojson", "a.csv"):
        (folder / name).write_text("earlier")
    (folder / "in.csv").write_text("t,x,y\n0,1,2\n")
    before = set(os.listdir())
    flags = "--origin 47,8 --geojson m.geojson --alerts a.csv -o new/out.csv --report r.html"
    process = start(flags, "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))")
    assert process.communicate()[1].endswith("cannot write r.html: File too large\n")
    assert (process.returncode, set(os.listdir())) == (2, before)
    assert (folder / "m.geojson").read_text() == (folder / "a.csv").read_text() == "earlier"


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind(folder, number):
    os.mkfifo("pipe")  # Nobody reads it, so the command waits with its other output open.
    before = set(os.listdir())
    process = start(
        "-o new/out.csv --alerts pipe", "import signal; signal.signal(1, signal.SIG_DFL)"
    )
    while process.poll() is None and not list(folder.glob("new/.partial*/out.csv")):
        time.sleep(0.02)
    process.send_signal(number)
    process.communicate()
    assert (process.returncode, set(os.listdir())) == (130, before)
