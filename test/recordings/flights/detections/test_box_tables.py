import random

import numpy as np
import pytest

from crowd_tracker.errors import InputError

# Two frames with one person, whose box has the centre (110, 220) and measures 20 by 40.
PERSON = [(0.0, [[110, 220, 20, 40]]), (0.1, [[110, 220, 20, 40]])]


def twice(*lines, first=1):
    return "".join(f"{frame},{line}\n" for frame in (first, first + 1) for line in lines)


MOT = "7,100,200,20,40"
OTHER = "8,500,500,90,50"
FORMS = {
    "MOT detections": twice("-1,100,200,20,40,0.9,-1,-1,-1", f"{OTHER},0.1,-1,-1,-1"),
    "MOT with no scores": twice(f"{MOT},-1,-1,-1,-1"),
    "MOT with zeros": twice(f"{MOT},0,0,0,0"),
    "six columns between spaces": twice(MOT).replace(",", " "),
    "MOT15 truth": twice(f"{MOT},1,4.5,5.2,0", f"{OTHER},0,3.1,2.2,0"),
    "MOT17 truth": twice(f"{MOT},1,1,0.8", f"{OTHER},0,3,1"),
    "VisDrone truth": twice(f"{MOT},1,2,0,1", f"{OTHER},1,4,0,0", "9,1,1,500,90,0,0,0,0"),
    "VisDrone regions with a score": twice(f"{MOT},1,1,0,1", f"{OTHER},1,0,0,0"),
    "VisDrone results": twice(f"{MOT},0.7,1,-1,-1", f"{OTHER},0.9,4,-1,-1"),
    "COCO classes": twice(f"{MOT},0.7,0,-1,-1", f"{OTHER},0.9,2,-1,-1"),
    "COCO classes in nine columns": twice(f"{MOT},0.7,0,-1", f"{OTHER},0.9,1,-1"),
    "from frame 0": twice(MOT, first=0),
    "a title and semicolons": "Run 3;;;;;\n"
    + twice(MOT + ".0").replace(",", ";").replace(".", ","),
    "the class before the score": twice(f"{MOT},0,0.9,-1,-1", f"{OTHER},0,0.1,-1,-1"),
    "written twice": twice(MOT, MOT),
    "MOT's header": "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n"
    + twice(MOT + ",1,-1,-1,-1"),
    "corners": "frame,x1,y1,x2,y2,label\n" + twice("100,200,120,240,person", "1,1,9,9,car"),
    "corners from 0": "frame,x0,y0,x1,y1\n" + twice("100,200,120,240"),
    "centres": "Frame,x_center [px],y_center [px],w,h\n" + twice("110,220,20,40"),
    "fractions": "frame,x,y,w,h,conf\n" + twice("0.11,0.22,0.02,0.04,0.8"),
    "label files": {
        "DJI_0042_1.txt": "0 0.11 0.22 0.02 0.04\n2 0.5 0.5 0.1 0.1\n",
        "DJI_0042_2.txt": "0 0.11 0.22 0.02 0.04 0.9 17\r\n0 0.5 0.5 0.1 0.1 0.1\r\n",
        "classes.txt": "person\n",
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_person_alone(read, form):
    assert read(FORMS[form]) == PERSON


def test_columns_can_be_named_and_the_classes_chosen(read):
    assert read(twice("40,20,200,100"), "frame,height,width,top,left") == PERSON
    assert read(twice(f"{MOT},1,4,0,1", f"{OTHER},1,1,0,0"), classes="4") == PERSON


def test_a_bare_x_and_y_are_said_to_be_the_centre(read):
    assert read("frame,x,y,w,h\n" + twice("110,220,20,40")) == PERSON
    assert ["name them left and top" in line for line in read.said] == [True]


def test_rows_in_any_order_come_back_frame_by_frame(read):
    rows = [
        (frame, person, frame, 10 * person, 2, 4) for frame in range(1, 700) for person in (1, 2)
    ]
    random.Random(0).shuffle(rows)
    times, frames = zip(*read("".join(",".join(map(str, row)) + "\n" for row in rows)), strict=True)
    assert times == pytest.approx(np.arange(699) / 10)
    assert list(frames) == [[[k + 1, 12, 2, 4], [k + 1, 22, 2, 4]] for k in range(1, 700)]


def test_label_files_are_ordered_by_number_and_an_empty_one_is_a_frame(read):
    frames = read({"v_10.txt": "0 0.1 0.1 0.1 0.1", "v_9.txt": ""})
    assert frames == [(0.8, []), (0.9, [[100] * 4])]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("frame,x,y,w\n1,2,3,4\n", "a column width, but no whole box"),
        ("frame,box.x1,box.y1,box.x2,box.y2,box.x3\n1,1,1,2,1,2\n", "oriented boxes"),
        ("frame,left,top,width,height\n", "no rows"),
        ("100,200,20,40,1,1,0,0\n", "MOT text"),
        (twice(MOT) + "3,7,100,two,20,40\n", "line 3: top is 'two'"),
        (twice("7,100,200,120,240,0.9") * 5, "far corner.*x1,y1,x2,y2"),
        (twice(MOT, first=-1), "frames count from 1"),
        (twice(f"{MOT},1,4,0,0"), r"no row's class \(4\)"),
        (twice(MOT, OTHER, "9,1,1,5,5", "10,9,9,5,5"), "sensor.max_points"),
        ({"notes.txt": ""}, "no label files"),
        ({"a_1.txt": "", "b_1.txt": ""}, r"several videos \(a_\*, b_\*\)"),
        ({"a_1.txt": "\n0 110 220 20 40"}, "a_1.txt: line 2: .* not in fractions"),
    ],
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"boxes: .*{cause}"):
        read(content, max_points=3)
