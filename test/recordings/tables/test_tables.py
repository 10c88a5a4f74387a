import datetime
import io
import random

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables import columns
from crowd_tracker.recordings.tables.trajectories import (
    DetectionWriter,
    nanoseconds,
    read_trajectories,
)
from crowd_tracker.tracking.frame import Frame

CLEAN = "t,x,y\n0.0,-1.8891,2.5\n0.0,3.25,4.0\n0.125,5.0,-0.5\n"
FRAMES = [(0.0, [[-1.8891, 2.5], [3.25, 4.0]]), (0.125, [[5.0, -0.5]])]
ROWS = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
PETRACK = "1 0 -188.91 250 175\n1 1 500 -50 175\n2 0 325 400 168\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = read_trajectories(path, **options)
        return [(t, points.tolist()) for t, points in zip(table.times, table.points, strict=True)]

    return read


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "markdown": "| t | x | y |\n|---|---|---|\n|" + ROWS.replace(",", "|").replace("\n", "|\n|"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": ("Zählung in Köln\n" + CLEAN).encode("cp1252"),
    "shift-jis": ("群衆の記録\n" + CLEAN).encode("shift-jis"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "names": "Time (s),Pos X [m],y_m\n" + ROWS,
    "units": "t/ms;X in cm;y [mm]\n0;-188,91;2500\n0;325;4.000,0\n125;500;-500\n",
    "units row": "t,x,y\n[s],[m],[m]\n" + ROWS,
    "spaced units": "t [s] x [m] y [m]\n" + ROWS.replace(",", " "),
    "title": "sep=,\nPositions x and y over time\n,,\n" + CLEAN,
    "units of other things": "# GSD [cm]: 2.5\n# position accuracy (mm): 50\n" + CLEAN,
    "a title that sounds like units": "Concert in Ft. Worth\nSurvey in km 12 of it\n" + CLEAN,
    "header in a comment": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n# note\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "any order": "y,t,x\n-0.5,0.125,5\n4,0,3.25\n2.5,0,-1.8891",
    "extra columns": 'id,t,x,y,height in cm\nA,0,-1.8891,2.5,"1,\n2"\nB,0,3.25,4\nA,.125,5,-.5,x\n',
    "a remark": "t,x,y,note\n,,,sunny\n" + ROWS,
    "one column left as text": "t;x;y\n0;-1.8891;2,5\n0;3.250;4,000\n0,125;5;-0,5\n",
    "joined files": CLEAN.replace("0.125", "t,x,y\n0.125"),
    "time of day": "t,x,y\n0:00:00,-1.8891,2.5\n00:00.0,3.25,4\n00:00:00.125,5,-0.5\n",
    "petrack": "# framerate: 8 fps\n# id frame x/cm y/cm z/cm\n" + PETRACK.replace(" ", "\t"),
    "petrack in words": "#framerate: 8\n#X,Y,Z: coordinates (in cm)\n#ID\tFR\tX\tY\tZ\n" + PETRACK,
    "petrack without header": "#framerate: 8.00\n" + PETRACK,
    "zeros after a power loss": CLEAN + "\0" * 100,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    assert read(FORMS[form]) == FRAMES


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-05-03T12:00:00.1",
        "2024-05-03 12:00:00.100Z",
        "2024-05-03T14:30:00,1+02:30",
        "03.05.2024 12:00:00,1",
        "3 May 2024 12:00:00.1",
    ],
)
def test_an_iso_time_is_the_same_number_as_its_seconds(read, stamp):
    noon = datetime.datetime(2024, 5, 3, 12, tzinfo=datetime.timezone.utc).timestamp()
    assert read(f"t;x;y\n{stamp};1;2\n") == [(float(f"{noon:.0f}.1"), [[1, 2]])]


@pytest.mark.parametrize(
    ("content", "time", "warning"),
    [
        ("Frame,x,y\n5,1,2\n", 0.5, None),
        ("t,frame,x,y\n9.5,5,1,2\n", 0.5, None),
        ("# framerate: 25\n#id frame x y\n1 5 1 2\n", 0.5, "states 25"),
        ("t,x,y\n5,1,2\n", 0.5, "taken as frames"),
        ("t,x,y\n5.5,1,2\n", 5.5, "not used"),
        ("1 5 100 200 175\n", 0.5, "centimetres"),
        ("1 5 1 2 1.75\n", 0.5, None),
    ],
)
def test_a_given_frame_rate_counts_and_a_guess_is_told(read, content, time, warning):
    warnings = []
    assert read(content, fps=10, warn=warnings.append) == [(time, [[1, 2]])]
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n# nothing\n", "is empty"),
        ("t,x,y\n", "no rows"),
        (b"PK\x03\x04", "spreadsheet"),
        (bytes(range(256)), "binary"),
        (ROWS, "line 1: expected a header such as t,x,y"),
        ("1 0 2.5 3.5\n", "line 1: expected a header"),
        ("Title\nt,x\n0,1\n", "line 2: .* no column y"),
        ("t,x,X,y\n0,1,2,3\n", "line 1: columns 2 and 3 are both x"),
        ("t,x [px],y [px]\n0,1,2\n", "line 1: x is in 'px'"),
        ("t,x,y\ns,m,px\n0,1,2\n", "line 2: y is in 'px'"),
        ("frame,x,y\n0,1,2\n", "--fps"),
        (CLEAN + "1,2,five\n", "line 5: y is 'five'"),
        (CLEAN + "1,2\n", "line 5: expected 3 columns, found 2"),
        (CLEAN + "1,2,\n", "line 5: y has no value"),
        (CLEAN + ",2,3\n", "line 5: t has no value"),
        (CLEAN + "1,inf,3\n", "line 5: x is inf"),
        (CLEAN + "#REF!,2,3\n", "line 5: t is '#REF!'"),
        (CLEAN + '1,"2,3\n1,2,3\n', "line 5: a quote"),
        ("id,t,x,y\n1,0,1,2\nTotal,0,1,2\n", "line 3: id is 'Total'"),
        ("t,x,y\n0,5,1,5,2,5\n", "line 2: .* decimal commas"),
        ('t,x,y\n0.5,"1,234",2\n', "line 2: 1,234 could mean 1234 or 1.234"),
        ('t,x,y\n0,"1,234",2\n', "line 2: 1,234 could mean"),
        ("t;x;y\n0,5;1.234;2\n", "line 2: 1.234 could mean"),
        ("t;x;y\n0;950;2\n0;1.050;2\n", "line 3: 1.050 could mean"),
        ("t;x;y\n" + "0;950;2\n" * 600 + "0;1.050;2\n", "line 602: 1.050 could mean"),
        ("t,x,y\n03/05/2024 12:00:00,1,2\n", "line 2: .* day or the month"),
        ("t,x,y\n1714737600000,1,2\n", r"line 2: .* 't \[ms\]'"),
        ("t,x,y\n45415.5,1,2\n45415.500012,1,2\n", "day number"),
        ("t,x,y\n" + "".join(f"0,4.8300{n},45.76\n" for n in range(9)), "look like degrees"),
    ],
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        read(content)


@pytest.mark.parametrize("style", ["csv", "german", "spaces"])
def test_later_blocks_read_as_the_first_does_and_name_their_faults(read, monkeypatch, style):
    monkeypatch.setattr(columns, "_BLOCK", 1000)
    rows = [f"{index // 10 / 8},{index / 4},{-index / 2}" for index in range(2000)]
    random.Random(0).shuffle(rows)
    marks = {"csv": {}, "german": {44: ";", 46: ","}, "spaces": {44: " "}}[style]

    def text():
        return "\n".join(["t,x,y", *rows]).translate(marks)

    expected = [
        (frame / 8, [[index / 4, -index / 2] for index in range(10 * frame, 10 * frame + 10)])
        for frame in range(200)
    ]
    assert read(text()) == expected
    for fault in ("1,2,3,4", "1,2", "1,nan,3", "1,2,1e12"):
        rows[1500] = fault
        with pytest.raises(InputError, match="line 1502: "):
            read(text())


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        ([0, 125, 250, 375, 500], r"'t [ms]'"),
        ([0, 0.001, 0.002, 0.003, 0.125], "a time of its own"),
        (["23:59:58", "23:59:59", "00:00:00", "00:00:01", "00:00:02"], "midnight"),
    ],
)
def test_times_that_no_sensor_gives_get_a_warning(read, times, warning):
    warnings = []
    read("t,x,y\n" + "".join(f"{time},1,2\n" for time in times), warn=warnings.append)
    assert [warning in text for text in warnings] == [True]


def test_the_grounds_elevation_is_not_taken_for_body_heights(read):
    table = "id,frame,x,y,z\n1,0,1,2,112.4\n2,0,2,2,112.4\n"
    assert read(table, fps=8) == [(0, [[1, 2], [2, 2]])]


def test_ids_follow_their_points(tmp_path):
    (tmp_path / "a.csv").write_text("id,t,x,y\n7,1,5,0\n8,0,2,0\n9,1,3,0\n")
    table = read_trajectories(tmp_path / "a.csv")
    assert [ids.tolist() for ids in table.ids] == [[8], [9, 7]]
    assert table.points[-1].tolist() == [[3, 0], [5, 0]]


def test_written_frames_read_back_exactly_and_an_empty_one_stays(read):
    stream, points = io.StringIO(), [[1 / 3, 5e6 + 1 / 7], [2.0, 1e-7]]
    writer = DetectionWriter(stream)
    writer.write(Frame(0.1, points))
    writer.write(Frame(0.2, []))
    assert read(stream.getvalue()) == [(0.1, points), (0.2, [])]


def test_a_stamp_keeps_its_decimal_digits():
    assert nanoseconds(1714737600.1) == 1714737600_100000000


def test_a_mangled_table_is_read_or_refused(read):
    generator = random.Random(0)
    for form in generator.choices(list(FORMS.values()), k=400):
        content = form if isinstance(form, bytes) else form.encode()
        at = generator.randrange(len(content))
        junk = bytes(generator.choices(b'0.,;:"\n\t #-e\0', k=generator.randrange(4)))
        try:
            frames = read(content[:at] + junk + content[at + 1 :])
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert all(np.isfinite([time, *np.ravel(points)]).all() for time, points in frames)


def test_the_public_recordings(shared_data):
    juelich = read_trajectories(shared_data / "crowds/juelich_2009_AO_300.txt")
    assert (juelich.times[1], max(map(len, juelich.points))) == (1 / 16, 224)
    lyon = read_trajectories(shared_data / "crowds/lyon_topview_2E.txt", fps=30)
    assert (round(lyon.times[-1]), max(map(len, lyon.points))) == (73, 48)
