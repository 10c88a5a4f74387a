"""Each format, in the shapes that its makers' code writes."""

import json
import pickle

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections import cvat, density, files, lines, ultralytics

BOX = [110, 220, 20, 40]  # the centre, the width and the height
PERSON = [(0.0, [BOX]), (0.1, [BOX])]
CORNERS = {"x1": 100.0, "y1": 200.0, "x2": 120.0, "y2": 240.0}
DIAMOND = {"x1": 110, "y1": 200, "x2": 120, "y2": 220, "x3": 110, "y3": 240, "x4": 100, "y4": 220}
FAR = {"x1": 500, "y1": 500, "x2": 590, "y2": 550}
RESULTS = [
    {"name": "person", "class": 0, "confidence": 0.9, "box": CORNERS},
    {"name": "person", "class": 0, "confidence": 0.1, "box": FAR},
    {"name": "car", "class": 2, "confidence": 0.9, "box": FAR},
]
CSV = [f'{one["name"]},{one["class"]},{one["confidence"]},"{one["box"]}"' for one in RESULTS]
SINK = {"x_min": 100.0, "y_min": 200.0, "x_max": 120.0, "y_max": 240.0, "tracker_id": ""}
RECTANGLE = 'xtl="100" ytl="200" xbr="120" ybr="240"'
ELSEWHERE = 'xtl="500" ytl="500" xbr="590" ybr="550"'
KITTI = "0.0 0 0.0 100.0 200.0 120.0 240.0" + " 0.0" * 7
KITTI_FAR = KITTI.replace("100.0", "10.0")


def folder(*rows, name="v_{}.txt"):
    return {name.format(frame): "\n".join(rows) for frame in (1, 2)}


def labels(numbers, score=True):
    """Return a person, a car, and a person with a low score."""
    far = numbers.replace("0.22", "0.221")
    weak = [f"0 {far} 0.1{score if isinstance(score, str) else ''}"] * bool(score)
    tail = f" 0.9{score if isinstance(score, str) else ''}" * bool(score)
    return folder(f"0 {numbers}{tail}", f"2 {far}{tail}", *weak)


def results(person, other, ids=(1, 2), **more):
    return [
        {"image_id": image, "category_id": category, "bbox": bbox, "score": score, **more}
        for image in ids
        for category, bbox, score in [
            (person, [100, 200, 20, 40], 0.9),
            (person, [300, 200, 20, 40], 0.1),
            (other, [500, 500, 90, 50], 0.9),
        ]
    ]


def data_set(names=("f_1.jpg", "f_2.jpg"), ids=(9, 4), **more):
    return {
        "images": [
            {"id": key, "file_name": name, "width": 640, "height": 480}
            for key, name in zip(ids, names, strict=True)
        ],
        "categories": [{"id": 1, "name": "car"}, {"id": 7, "name": "Pedestrian"}],
        "annotations": results(7, 1, ids[:2], **more),
    }


def xml(body, meta=""):
    return f'<?xml version="1.0"?><annotations><meta>{meta}</meta>{body}</annotations>'


def images(shapes, name="frame_00000{}"):
    return xml("".join(f'<image id="{k}" name="{name.format(k)}">{shapes}</image>' for k in (0, 1)))


def track(*boxes, label="person"):
    shapes = "".join(f'<box frame="{k}" outside="{out}" {place}/>' for k, out, place in boxes)
    return f'<track label="{label}">{shapes}</track>'


YOLO = "0.11 0.22 0.02 0.04"
OBB = "0.11 0.2 0.12 0.22 0.11 0.24 0.1 0.22"
FORMS = {
    "COCO results": results(1, 3),
    "COCO results that count classes from 0": results(0, 2),
    "COCO results with names for ids": results(1, 3, ("v_0001", "v_0002")),
    "COCO results, a line each": "\n".join(map(json.dumps, results(1, 3))),
    "COCO results of oriented boxes": [
        {"image_id": k, "category_id": 1, "poly": list(DIAMOND.values())} for k in (1, 2)
    ],
    "a COCO data set": data_set(),
    "a COCO data set of Roboflow's": data_set([f"v_mp4-{k}_jpg.rf.0a{k}7.jpg" for k in (0, 1)]),
    "a COCO data set whose names have no number": data_set(("b.png", "a.png"), (1, 2)),
    "to_json for each frame": [RESULTS, RESULTS],
    "to_json, one after the other": json.dumps(RESULTS, indent=2) * 2,
    "to_json with frames": [{**one, "frame": k} for k in (1, 2) for one in RESULTS],
    "to_json in a folder": {"v_1.json": RESULTS, "v_2.json": RESULTS},
    "to_json of oriented boxes": [[{**RESULTS[0], "box": DIAMOND}]] * 2,
    "to_json in fractions": [[{"box": {key: one / 1000 for key, one in CORNERS.items()}}]] * 2,
    "to_csv with frames": "".join(
        "name,class,confidence,box,frame\n" + "".join(f"{row},{k}\n" for row in CSV) for k in (1, 2)
    ),
    "to_csv of pandas in a folder": folder(
        ",name,class,confidence,box", *(f"{k},{row}" for k, row in enumerate(CSV)), name="v_{}.csv"
    ),
    "supervision": [
        {**SINK, "y_min": top, "class_id": kind, "confidence": score, "frame_number": k}
        for k in (0, 1)
        for top, kind, score in [(200, 0, ""), (1, 0, 0.1), (2, 2, 0.9)]
    ],
    "CVAT images": images(f'<box label="person" {RECTANGLE}/><box label="car" {ELSEWHERE}/>'),
    "CVAT images with scores": images(
        f'<box {RECTANGLE}/><box {ELSEWHERE}><attribute name="score">0.1</attribute></box>'
    ),
    "CVAT's turned box": images('<box xtl="90" ytl="210" xbr="130" ybr="230" rotation="90"/>'),
    "CVAT's polygon": images('<polygon points="110,200;120,240;100,240"/><tag label="x"/>'),
    "CVAT's ellipse": images('<ellipse cx="110" cy="220" rx="10" ry="20"/>'),
    "CVAT's mask": images('<mask rle="1" left="100" top="200" width="20" height="40"/>'),
    "CVAT tracks": xml(
        track((0, 0, RECTANGLE), (1, 0, RECTANGLE), (2, 1, RECTANGLE))
        + track((0, 0, ELSEWHERE), label="car")
    ),
    "OBB labels": labels(OBB),
    "OBB labels with ids": labels(OBB, " 7"),
    "OBB labels with no score": labels(OBB, False),
    **{
        f"{count} keypoints of {len(point.split())} and {score!r}": labels(
            YOLO + f" {point}" * count, score
        )
        for point in ("0.112 0.21 0.93", "0.112 0.21")
        for count in (5, 17)
        for score in (False, True, " 7")
    },
    "labels of CVAT's YOLO export": {"train.txt": "x"}
    | folder(f"0 {YOLO}", name="obj_train_data/frame_00000{}.txt"),
    "labels of a data set": folder(f"0 {YOLO}", name="labels/train/v_{}.txt"),
    "KITTI": folder(f"Pedestrian {KITTI}", f"DontCare {KITTI_FAR}", f"Cyclist {KITTI_FAR}"),
    "KITTI with scores": folder(
        f"person {KITTI} -0.1", f"person {KITTI_FAR} 0.1", f"traffic light {KITTI_FAR} 0.9"
    ),
    "DeepStream's tracker": folder(f"person 3 {KITTI} 0.9", f"person 4 {KITTI_FAR} 0.1 1 5 5"),
    "DeepStream's tracker with no score": folder(f"person 3 {KITTI}"),
    "KITTI tracking": "".join(f"{k} 5 Pedestrian {KITTI}\n{k} 6 Car {KITTI_FAR}\n" for k in (0, 1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_person_alone(read, form):
    assert read(FORMS[form]) == PERSON


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("frame,x,y,score\n1,110,220,0.9\n1,5,5,0.1\n", ""),
        ("frame,head_x,head_y\n1,0.11,0.22\n", ""),
        ("1 110 220\n", "frame,x,y"),
        ("1,-1,110,220,0,0,0.9,-1,-1,-1\n", ""),
        ({"v_1.txt": "0 0.11 0.22 0 0 0.9"}, ""),
        ({"v_1.txt": "110 220", "v_2.txt": "1,2\n3, 4"}, "x,y"),
        (images('<points label="person" points="110,220"/>'), ""),
    ],
)
def test_head_points_are_boxes_of_no_size(read, content, names):
    assert read(content, names)[0] == (0, [[110, 220, 0, 0]])
    assert read.boxes.kind == "points"


def test_frames_with_nobody_are_kept_and_the_image_is_described(read):
    assert read([[], RESULTS, []]) == [(0, []), (0.1, [BOX]), (0.2, [])]
    assert read(data_set(("f_1.jpg", "f_2.jpg", "f_5.jpg"), (3, 2, 1))) == [*PERSON, (0.4, [])]
    assert (read.boxes.size, read.boxes.names) == ((640, 480), ("f_1", "f_2", "f_5"))


def test_stills_are_counted_in_the_order_of_their_names(read):
    content = {"DJI_10.txt": "", "DJI_9.txt": f"0 {YOLO}", "x.txt": "", "classes.txt": "person"}
    assert read(content, fps=None, stills=True) == [(0, [BOX]), (1, []), (2, [])]
    assert read.boxes.names == ("DJI_9", "DJI_10", "x")


def test_cvat_tracks_keep_the_video_s_frames_and_are_interpolated(read):
    meta = "<job><start_frame>10</start_frame><stop_frame>49</stop_frame></job>"
    moved = 'xtl="140" ytl="200" xbr="160" ybr="240"'
    sparse = track((10, 0, RECTANGLE), (30, 0, moved), (35, 1, moved))
    frames = read(xml(sparse + track((15, 0, ELSEWHERE), (40, 0, ELSEWHERE), label="car"), meta))
    assert frames == [(1, [BOX]), (1.5, [[120, 220, 20, 40]]), (3, [[150, 220, 20, 40]]), (4, [])]
    assert read.boxes.length == 5


def test_what_is_not_one_person_is_left_out_and_named(read):
    assert read(data_set(iscrowd=1)) == [(0, []), (0.1, [])]
    assert "regions with iscrowd" in read.said[0]
    read(images(f'<box {RECTANGLE}/><cuboid label="person"/>'))
    assert "2 shapes of the type cuboid" in read.said[0]


def test_density_maps_come_in_order_without_their_batch_axes(read):
    maps = {"v_10.npy": np.ones((1, 1, 2, 3), ">f2"), "v_9.npy": np.asfortranarray(np.eye(2, 3))}
    assert read(maps) == [(0.8, [[1, 0, 0], [0, 1, 0]]), (0.9, [[1] * 3] * 2)]
    assert read.boxes.kind == "maps"


def many(line):
    places = np.random.default_rng(0).uniform(0.2, 0.8, (12, 2))
    return folder(*(line.format(x=x, y=y, r=x + 0.01, b=y + 0.03) for x, y in places))


@pytest.mark.parametrize(
    "content",
    [
        many("0 0.6 {x} {y} 0.01 0.03"),
        many("0 {x} {y} {r} {b} 0.6"),
        many("{x} {y} 0.01 0.03 0.6 0"),
        many("0 {x} {y} {r} {b}"),
        many("0 0.6 {x} {y} 0.01 0.03 7"),
        many("0 {x} {y} 0.01 0.03 7 0.6"),
        folder("person 100 200 110 230 0.6"),
        folder("0 100 200 10 30"),
        "".join(f"1,{k},{k},200,{k + 10},230,0.9,-1,-1,-1\n" for k in range(10)),
        "1 1 100 200 10 30 0 -1 -1 0\n" * 3 + "1 1 500 500 90 50 2 -1 -1 0\n",
        "1 1 100 200 10 30 0 -1 -1 0\n" * 3 + "1 1 500 500 90 50 1 -1 -1 0\n",
    ],
)
def test_swapped_columns_are_refused_with_a_cure_that_works(read, content):
    with pytest.raises(InputError, match="order of the columns") as error:
        read(content)
    boxes = read(content, str(error.value).split("--columns ")[1].split(":")[0])[0][1]
    assert {tuple(np.round(box[2:])) for box in boxes} == {(10, 30)}
    assert not any("min_score" in text for text in read.said)


def test_a_column_in_which_nobody_scores_is_doubted(read):
    assert read(folder("0 0.6 0.5 0.02 0.01 0.03")) == [(0, []), (0.1, [])]
    assert ["order of the columns" in text for text in read.said] == [True]


@pytest.mark.parametrize("content", [folder(f"0 {YOLO}", "1 .5 .5 .1 .1"), results(1, 2)])
def test_visdrone_s_second_class_of_people_is_named_with_a_cure_that_works(read, content):
    assert len(read(content)[0][1]) == 1
    assert "VisDrone" in read.said[0]
    assert len(read(content, classes=read.said[0].split('"')[1])[0][1]) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (RESULTS, "which frame a box is in; add a field 'frame'"),
        ("name,class,confidence,box\n" + CSV[0], "which frame a box is in"),
        ("name,class,confidence,box,frame\n" + CSV[0], "line 2: expected 5 columns"),
        ([SINK], "custom_data"),
        ([[{"box": {**CORNERS, "x2": "a"}}]], "frame 0: x2 is 'a', not a number"),
        ([[{"box": {**CORNERS, "x2": float("nan")}}]], "x2 is 'nan'"),
        ([{"image_id": 1, "bbox": [1, 2, 3]}], "a bbox must be 4 numbers"),
        ([{"image_id": 1, "bbox": [k, k, k + 5, k + 9]} for k in range(10)], "far corner"),
        ([{"frame": 1, "bbox": [1, 2, 3, 4]}], "JSON of no known layout"),
        ("// a remark\n" + json.dumps(RESULTS), "line 1: the JSON is broken at '// a"),
        ("1,2,3\n" * 5 + "1," * 600_000, "a line is longer than 1,000,000"),
        ([], "no boxes and no frames"),
        (data_set(("a/1.jpg", "b/2.jpg")), r"several videos \(a/\*, b/\*\)"),
        ({**data_set(), "annotations": results(7, 1)}, "image_id 1, which no image has"),
        ({"shapes": [], "imagePath": "a"}, "is LabelMe JSON; boxes are read from"),
        ({"predictions": []}, "is Roboflow JSON"),
        ("<annotation><object/></annotation>", "is Pascal VOC XML"),
        ('<?xml version="1.0"?><a/>', "XML of no known layout"),
        ('<!DOCTYPE a [<!ENTITY e "1">]><annotations>&e;</annotations>', "not expanded"),
        (xml('<track task_id="1"/><track task_id="2"/>'), "several tasks"),
        (images('<box xtl="1"/>'), "a box's ytl is missing"),
        ("[" * 40 + "{}" + "]" * 40, "over 32 levels"),
        (pickle.dumps([1]), "is a Python pickle"),
        (f"0 {YOLO}", "one frame's YOLO labels"),
        (folder(f"0 {OBB} {OBB}"), "segmentation labels"),
        (folder(f"0 {YOLO}", f"0 {OBB}"), "v_1.txt: line 2: expected 'class x y w h'"),
        (folder(f"person {KITTI.replace('120.0', '20.0')}"), "left, top, right, bottom"),
        ({"v_1.xml": "<annotation/>"}, "It holds Pascal VOC XML"),
        ({"v_1.pkl": b""}, "never loaded"),
        ({"v_1.txt": "", "v_01.txt": ""}, "both frame 1"),
        ({"v_1.json": {"imagePath": "a"}}, "v_1.json: the file is LabelMe JSON"),
        ({"v_1.npy": np.array([[{}]], object)}, "v_1.npy holds a pickle"),
        ({"v_1.npy": pickle.dumps(np.eye(2))}, "not an array that numpy.save wrote"),
        ({"v_1.npy": np.ones((40, 2))}, "a list of points or boxes"),
        ({"v_1.npy": np.ones((4, 4, 3))}, r"shape \(4, 4, 3\)"),
        ({"v_1.npy": np.full((99, 199), 255, np.uint8)}, "sum must be the number of people"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"boxes[:/].*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (files, "LARGEST_JSON", FORMS["COCO results"]),
        (files, "LARGEST_XML", FORMS["CVAT tracks"]),
        (ultralytics, "LARGEST_CSV", FORMS["to_csv with frames"]),
        (lines, "LARGEST_FILE", FORMS["KITTI"]),
        (density, "MOST_CELLS", {"v_1.npy": np.eye(2)}),
        (
            cvat,
            "MOST_INTERPOLATED",
            xml(track((0, 0, RECTANGLE), (2, 0, RECTANGLE)) + track((1, 0, ELSEWHERE))),
        ),
    ],
)
def test_each_reader_stops_at_its_limit(read, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1e-5)
    with pytest.raises(InputError, match="the limit"):
        read(content)
