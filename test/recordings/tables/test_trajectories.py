"""What a table's columns mean: their names, their classes, and whether they are metres."""

import math

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables import columns
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.sensing.settings import SensingSettings

# Twelve people who walk east at 1 m/s, for eight frames at 4 Hz.
WALK = [
    {"frame": frame, "t": frame / 4, "id": 1 + 3 * i + j, "x": 10 + i + frame / 4, "y": 5.5 + j}
    for frame in range(8)
    for i in range(4)
    for j in range(3)
]
PEOPLE = [[[row["x"], row["y"]] for row in WALK if row["frame"] == frame] for frame in range(8)]


def rows(pattern, scale=1.0, **more):
    scaled = (row | {"x": row["x"] * scale, "y": row["y"] * scale} for row in WALK)
    return "".join(pattern.format(**row, **more) + "\n" for row in scaled)


@pytest.fixture
def said():
    return []


@pytest.fixture
def read(tmp_path, said):
    def read(text, names="", fps=None, **settings):
        (tmp_path / "table.txt").write_text(text)
        options = {"names": names, "settings": SensingSettings(**settings)}
        read.table = read_trajectories(tmp_path / "table.txt", fps, said.append, **options)
        return [points.tolist() for points in read.table.points]

    return read


@pytest.mark.parametrize(
    "names",
    [
        "x_est,y_est",
        "Easting [m],Northing [m]",
        "xCenter,yCenter",
        "world_x,world_y",
        "field.pose.position.x,field.pose.position.y",
        "UTM E,UTM N",
        "point.x,point.y",
        "x_gt,y_gt",
    ],
)
def test_the_usual_names_for_a_place(read, said, names):
    assert (read(f"t,{names}\n" + rows("{t},{x},{y}")), said) == (PEOPLE, [])


def test_a_place_on_the_ground_comes_before_the_centre_of_a_box(read):
    assert read("t,cx,cy,x_world,y_world\n" + rows("{t},640,360,{x},{y}")) == PEOPLE


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (rows("{frame} {id} 3 {x} {y}"), "frame,id,-,x,y"),
        (rows("{frame}.0\t{id}.0\t{x}\t{y}"), "frame, id, x, y"),
        (rows("A;{y};{x};{frame}").replace(".", ","), "-,y,x,frame"),
        ("A title,,\nBild,Ost,Nord\n" + rows("{frame},{x},{y}"), "frame,x,y"),
        ("frame,y,x\n" + rows("{frame},{x},{y}"), "frame,x,y"),
        (rows("{frame},{x},{y}", 100), "frame,x/cm,y/cm"),
        ("Bild,Ost [cm],Nord [cm]\n" + rows("{frame},{x},{y}", 100), "frame,x,y"),
    ],
)
def test_columns_can_be_named(read, said, text, names):
    assert (read(text, names, fps=4), said) == (PEOPLE, [])
    assert read.table.times[-1] == 1.75


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("frame,x,y", "names 3 columns, and line 1 has 4"),
        ("frame,id,x,y,z", "names 5 columns, and line 1 has 4"),
        ("frame,id,x,why", "'why', which is none of t, frame, x, y"),
        ("frame,id,x,-", "has no y"),
        ("-,id,x,y", r"has no t \(or frame\)"),
        ("frame,x,x,y", "columns 2 and 3 are both x"),
    ],
)
def test_wrong_names_are_refused(read, names, cause):
    with pytest.raises(InputError, match=cause):
        read(rows("{frame} {id} {x} {y}"), names, fps=4)


@pytest.mark.parametrize("z", ["1.75", "0", "112.4", "{y}", "1.7 0.9 0.1"])
def test_petrack_is_known_by_its_paths(read, z):
    text = rows("{id} {frame} {x} {y} " + z)
    assert read(text, fps=4) == read(text.replace(" ", "\t"), fps=4) == PEOPLE


@pytest.mark.parametrize(
    "text",
    [
        rows("{frame} {id} 3 {x} {y}"),
        rows("{id} {frame} 3 {x} {y}"),
        rows("{frame} {id} {x} {y} 1.75"),
        rows("{frame} 0 {x} {y} 0.9"),
        rows("{frame} {id} {x} {y} 14 30 1 -1 -1 -1", 30),
        "# framerate: 4\n" + rows("{frame} {id} {x} {y}"),
        rows("{id} {frame} {x} 0 {y}"),
        rows("{id} {frame} 0.9 {x} {y}"),
        rows("{id} {frame} {x} {y} 60 130", 60),
    ],
    ids=["frame id class", "id frame class", "frame id", "frame class", "MOT", "commented"]
    + ["y is up", "id frame score", "boxes as wide as a height in cm"],
)
def test_other_bare_numbers_are_not_petrack(read, text):
    with pytest.raises(InputError, match="--columns"):
        read(text, fps=4)


@pytest.mark.parametrize(
    ("header", "person", "other", "warning"),
    [
        ("class,confidence", "Person.,0.8", "car,0.9", "class (car)"),
        ("cls,conf", "0.0,0.8", "2.0,0.9", "class (2)"),
        ("class,class_name", "1,person", "0,bus", "class (bus)"),
        ("label,score", "ped,", "veh,0.9", "class (veh)"),
        ("name,confidence", "person,0.8", "car,0.9", "class (car)"),
        ("label_name,det_score", "person,0.8", "person,0.1", "sensor.min_score"),
        ("class,score", ",0", "person,0.1", "sensor.min_score"),
    ],
)
def test_classes_and_scores_filter_as_in_a_bag(
    read, said, monkeypatch, header, person, other, warning
):
    monkeypatch.setattr(columns, "_HEAD_LINES", 5)  # so that numpy reads most rows
    text = rows("{t},{x},{y},{0}\n{t},{x},50,{1}".replace("{0}", person).replace("{1}", other))
    assert read(f"t,x,y,{header}\n{text}") == PEOPLE
    assert [warning in line and "96 rows" in line for line in said] == [True]


def test_the_parameters_say_who_counts_and_a_frame_with_nobody_stays(read):
    text = "t,x,y,class,score\n0,1,2,person,0.9\n1,3,4,cow,0.2\n1,5,6,cow,0.05\n"
    assert read(text, classes="cow", min_score=0.1) == [[], [[3, 4]]]
    assert len(read(text, classes="", min_score=0)[1]) == 2


@pytest.mark.parametrize(
    ("header", "cells", "warnings"),
    [
        ("label", "p{id}", 0),
        ("name", "walker {id}", 0),
        ("label", "group A", 1),
        ("type,type", "3,4", 1),
        ("score", "high", 0),
        ("class,conf", "-1,-1", 0),
        ("w,h", "14,30", 0),
        ("width,height", "0.5,n/a", 0),
    ],
)
def test_columns_of_those_names_that_mean_something_else_cost_no_row(
    read, said, header, cells, warnings
):
    assert read(f"t,x,y,{header}\n" + rows("{t},{x},{y}," + cells)) == PEOPLE
    assert len(said) == warnings


def test_a_table_of_cars_is_refused(read):
    with pytest.raises(InputError, match=r"no row's class \(car\) is in sensor.classes"):
        read("t,x,y,class\n" + rows("{t},{x},{y},car"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,x,y,w,h\n" + rows("{t},{x},{y},14,30", 30), "look like pixels; .*--flight-log"),
        ("t,x,y,w,h\n" + rows("{t},{x},{y},2,3", 2), "look like pixels; .*--flight-log"),
        ("t,x,y\n" + rows("{t},{x},{y}", 1 / 30), "fractions of an image.*--flight-log"),
        ("t,x,y,w,h\n0,0.4,0.3,0.01,0.04\n", "fractions of an image"),
        ("t,x_px,y_px\n0,1,2\n", "pixels; .*--flight-log"),
        ("t,bb_left,bb_top,bb_width,bb_height\n0,1,2,3,4\n", "pixels need --flight-log"),
        ("t,bb_left,bb_top,x,y\n" + rows("{t},{x},{y},-1,-1", 30), "MOT file .*--flight-log"),
        ("t,x [deg],y [deg]\n0,1,2\n", "degrees, name the columns lat and lon"),
        ("t,x,y\n" + rows("{t},{x},{y}", 1e-5), "degrees; name the columns lat and lon"),
    ],
)
def test_what_is_not_metres_is_refused_with_its_cure(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("pixels_per_metre", [9, 30, 100])
def test_bare_pixels_are_named(read, said, pixels_per_metre):
    read("t,x,y\n" + rows("{t},{x},{y}", pixels_per_metre))
    assert ["look like pixels" in line for line in said] == [True]


def test_pixels_of_boxes_that_overlap_are_named(read, said):
    read("t,x,y,w,h\n" + rows("{t},{x},{y},8,20", 2))
    assert ["look like pixels" in line for line in said] == [True]


def test_pixels_of_people_who_stand_are_named(read, said):
    places = np.random.default_rng(0).normal(20 * np.array(PEOPLE[:1] * 8), 0.3)
    read("t,x,y\n" + "".join(f"{k / 4},{x},{y}\n" for k in range(8) for x, y in places[k]))
    assert ["look like pixels" in line for line in said] == [True]


def test_millimetres_are_named(read, said):
    read("t,x,y\n" + rows("{t},{x},-{y}", 1000))
    assert ["'x [mm]'" in line for line in said] == [True]


def test_one_place_for_everybody_is_doubted(read, said):
    read("t,x,y\n" + rows("{t},{t},3"))
    assert ["12 rows are all at 0, 3" in line for line in said] == [True]


def test_sparse_walkers_clutter_and_stated_metres_are_not_doubted(read, said):
    park = [f"{row['t']},{20 * row['id'] + row['t']},{row['y'] * 30}\n" for row in WALK]
    places = np.random.default_rng(0).uniform(0, 500, (len(WALK), 2))
    clutter = [f"{row['t']},{x},{y}\n" for row, (x, y) in zip(WALK, places, strict=True)]
    for text in (park, clutter):
        read("t,x,y\n" + "".join(text))
    for scale in (30, 1 / 30):
        read("t,x [m],y [m],w,h\n" + rows("{t},{x},{y},14,30", scale))
    assert said == []


@pytest.mark.parametrize("origin", [(47, 8.5), (-16.8, 179.9999), (78.2, 15.6), (-33.9, -70.7)])
def test_latitudes_and_longitudes_become_metres(read, origin):
    # The ellipsoid's two radii of curvature, which over 20 m are all that matters.
    flat = 1 - 0.00669438 * math.sin(math.radians(origin[0])) ** 2
    north, east = 6335439.3 / flat**1.5, 6378137 / flat**0.5 * math.cos(math.radians(origin[0]))
    text = "time,Longitude (deg),Latitude (deg)\n0,0,0\n" + "".join(
        f"{row['t']},{(origin[1] + math.degrees(row['x'] / east) + 180) % 360 - 180},"
        f"{origin[0] + math.degrees(row['y'] / north)}\n"
        for row in WALK
    )
    given = np.array(read(text, origin="{},{}".format(*origin)))
    assert np.sort(given, axis=1) == pytest.approx(np.sort(PEOPLE, axis=1), abs=0.002)
    on_earth = read.table.origin.to_geodetic(given[0])
    chosen = read(text)[0]
    again = read.table.origin.to_geodetic(chosen)
    assert np.sort(again, axis=0) == pytest.approx(np.sort(on_earth, axis=0), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "origin", "cause"),
    [
        ("t,lat,lon\n0,151.2,-33.9\n", "", "a latitude is 151.2"),
        ("t,lat,lon\n0,47.0,8.5\n", "8.5,47", "50 km from the origin"),
        ("t,lat,lon\n0,0,0\n", "", "no row has a latitude"),
        ("t,lat,lon\n" + rows("{t},47.1,8.5"), "", "the aircraft's"),
        ("t,easting,northing\n0,465017,5249007\n", "47,8.5", "as in UTM"),
    ],
)
def test_places_that_cannot_be_right_are_refused(read, text, origin, cause):
    with pytest.raises(InputError, match=cause):
        read(text, origin=origin)


def test_a_frame_that_is_too_large_is_refused_before_the_rest_is_read(read, monkeypatch):
    monkeypatch.setattr(columns, "_BLOCK", 1000)
    crowded = "t,x,y\n" + "0,1,2\n" * 1000
    assert len(read(crowded, max_points=1000)[0]) == 1000
    for text in (crowded * 2 + "never,read,at all\n", "t,x,y\n" + "0,1,2\n1,1,2\n" * 1001):
        with pytest.raises(InputError, match=r"more rows than sensor.max_points \(1000\)"):
            read(text, max_points=1000)
