import dataclasses
import io
import math

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.estimates import EstimateWriter, TruthWriter, read_estimates
from crowd_tracker.tracking.results import Crowd, Estimate

STATE = np.array([1.0, 2, 3, 4, 5, 6, 0.5])
CROWD = Crowd(7, *STATE, STATE - 0.25, STATE + 0.5, np.eye(7), 30.0, 1.0, 1.0, 0.75)


def test_the_table_has_the_promised_columns_and_every_digit_of_a_ros_stamp():
    stream = io.StringIO()
    writer = EstimateWriter(stream, timing=True)
    writer.write(Estimate(0.0, (), 0.0))
    writer.write(Estimate(1.7e9, (CROWD,), 0.0), 1700000000_000000001, step_ms=2.5)
    header, row = stream.getvalue().splitlines()
    assert header == (
        "t,id,x,y,vx,vy,a,b,yaw,count,density,existence,"
        "x_lo,x_hi,y_lo,y_hi,vx_lo,vx_hi,vy_lo,vy_hi,a_lo,a_hi,b_lo,b_hi,step_ms"
    )
    stamp, *values = row.split(",")
    assert stamp == "1700000000.000000001"
    bounds = [0.75, 1.5, 1.75, 2.5, 2.75, 3.5, 3.75, 4.5, 4.75, 5.5, 5.75, 6.5]
    assert [float(value) for value in values] == [7, *STATE, 30, 1, 0.75, *bounds, 2.5]


def test_a_truth_reads_back_with_its_empty_frames(tmp_path):
    with (tmp_path / "truth.csv").open("w") as stream:
        writer = TruthWriter(stream)
        writer.write(0.5, [])
        writer.write(1.0, [CROWD])
    empty, full = read_estimates(tmp_path / "truth.csv")
    assert (empty.time, empty.crowds, full.time) == (0.5, (), 1.0)
    assert [(one.id, one.a, one.yaw, one.count) for one in full.crowds] == [(7, 5, 0.5, 30)]
    assert np.isnan(full.crowds[0].lower).all()


def test_a_truth_from_a_spreadsheet(tmp_path):
    text = "Frame;X [cm];Y [cm];A [m];B [m];Yaw [deg]\n5;150;200;3,5;4;90\n"
    (tmp_path / "truth.csv").write_text(text, "utf-16")
    (frame,) = read_estimates(tmp_path / "truth.csv", fps=10)
    (crowd,) = frame.crowds
    assert (frame.time, crowd.id, crowd.x, crowd.a) == (0.5, 1, 1.5, 3.5)
    assert crowd.yaw == pytest.approx(math.pi / 2)
    assert math.isnan(crowd.vx)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("t,x,y\n0,1,2\n", "no column a or b"), ("t,x,y,a,b\n0,1,2,-3,4\n", "negative side")],
)
def test_a_fault_is_named(tmp_path, text, cause):
    (tmp_path / "truth.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_estimates(tmp_path / "truth.csv")


def test_details_read_back(tmp_path):
    outline = np.array([(0.0, -0.75), (5.25, 0.0), (0.0, 4.5)])
    measures = {"flow_x": 0.5, "flow_y": -1.0, "speed": 1.25, "level": "warning"}
    measures |= {"peak_density": 2.5, "peak_x": 1.5, "peak_y": 0.25}
    detailed = dataclasses.replace(CROWD, id=8, _trace_outline=lambda: outline, **measures)
    with (tmp_path / "details.csv").open("w") as stream:
        EstimateWriter(stream, True, True).write(Estimate(1.0, (CROWD, detailed), 0.0, 12.0))
    (estimate,) = read_estimates(tmp_path / "details.csv")
    bare, back = estimate.crowds
    assert {name: getattr(back, name) for name in measures} == measures
    assert back.outline.tolist() == outline.tolist()
    assert (math.isnan(bare.speed), bare.level, estimate.people_left_out) == (True, "normal", 12)


def test_a_truths_own_columns_of_the_same_names_are_passed_over(tmp_path):
    (tmp_path / "truth.csv").write_text("t,x,y,a,b,level,speed,outline\n0,1,2,3,4,roof,slow,red\n")
    (crowd,) = read_estimates(tmp_path / "truth.csv")[0].crowds
    assert (crowd.level, math.isnan(crowd.speed), len(crowd.outline)) == ("normal", True, 4)
