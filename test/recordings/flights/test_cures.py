"""Timing, zoom and gimbal frames. Each cure that a message names is followed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

CENTRE = (10.0, 30.0)
NEAR = pytest.approx(0, abs=0.25)


def position(time):
    return 2 * time, 0, 30


def view(time):
    return 5 + time, -45, 0


@pytest.fixture
def scene(world, track):
    earth = world(47, 8.5)

    class Scene:
        @staticmethod
        def seen(time, zoom=1, angles=view, centre=CENTRE):
            boxes = earth.boxes(earth.crowd(*centre), position(time), angles(time))
            return boxes * zoom + np.multiply((960, 540, 0, 0), 1 - zoom)

        @staticmethod
        def mot(frames):
            Path("boxes").write_text(earth.mot(frames))

        @staticmethod
        def labels(frames, names=None):
            Path("boxes").mkdir()
            for number, boxes in enumerate(frames, 1):
                boxes = np.hstack([boxes[:, :2] + boxes[:, 2:] / 2, boxes[:, 2:]])
                name = names[number - 1] if names else f"clip_{number}"
                np.savetxt(
                    f"boxes/{name}.txt", np.insert(boxes / ((1920, 1080) * 2), 0, 0, 1), "%g"
                )

        @staticmethod
        def subtitles(seconds, fps, lens=lambda _: ""):
            with open("log", "w") as stream:
                for frame in range(round(seconds * fps)):
                    time = frame / fps
                    latitude, longitude = earth.degrees(*position(time)[:2])
                    stream.write(
                        f"{frame + 1}\n00:00:{time:06.3f} --> 00:00:59,000\nFrameCnt: {frame + 1}\n"
                        f"{lens(time)} [latitude: {latitude:.8f}] [longitude: {longitude:.8f}] "
                        f"[rel_alt: 30] [gb_yaw: {view(time)[0]:.3f} gb_pitch: -45 gb_roll: 0]\n\n"
                    )

        @staticmethod
        def table(seconds, header="yaw,pitch,roll", cells=view):
            rows = [(time, *position(time), *cells(time)) for time in np.arange(0, seconds, 0.2)]
            np.savetxt("log", rows, "%.4f", ",", header=f"t,x,y,height,{header}", comments="")

        @staticmethod
        def run(flags="", hfov=75, config="", centre=CENTRE):
            Path("uav.yaml").write_text(f"sensor: {{{config}}}")
            flags += " --config uav.yaml" * bool(config)
            camera = f"--image-size 1920x1080 --hfov {hfov}"
            Scene.rows, said = track(f"boxes --flight-log log --origin 47,8.5 {flags}", camera)
            last = Scene.rows[-1]
            return np.hypot(last["x"] - centre[0], last["y"] - centre[1]), said

    return Scene


def cure(flag, said):
    return re.search(rf"{flag} -?[\d.]*\d", said)[0]


@pytest.mark.parametrize("log", ["subtitles", "table"])
def test_with_a_stride_label_n_is_frame_n_times_the_stride(scene, log):
    centre = (18, 30)
    scene.subtitles(12, 30) if log == "subtitles" else scene.table(12.1)
    scene.labels([scene.seen((15 * n - 1) / 30, centre=centre) for n in range(1, 25)])
    miss, said = scene.run("--fps 30", centre=centre)
    assert (miss > 5, "vid_stride=15" in said) == (True, True)
    assert scene.run(f"--fps 30 {cure('--vid-stride', said)}", centre=centre) == (NEAR, "")
    assert scene.rows["t"][-1] == pytest.approx(359 / 30, abs=1e-3)
    if log == "subtitles":  # which count the frames, and so tell the stride in --fps
        assert scene.run("--fps 2", centre=centre) == (NEAR, "")
        assert "--fps 2.2 is used" in scene.run("--fps 2.2")[1]


def test_a_stride_is_named_for_a_short_clip_with_a_plain_log(scene):
    scene.table(6.1)
    scene.labels([scene.seen((10 * n - 1) / 30) for n in range(1, 19)])
    assert scene.run(f"--fps 30 {cure('--vid-stride', scene.run('--fps 30')[1])}") == (NEAR, "")


def test_the_last_file_of_a_split_recording(scene):
    scene.table(9, "yaw,pitch,roll,isVideo", lambda time: (*view(time), 0.9 < time < 7.9))
    scene.mot([scene.seen(5 + k / 5) for k in range(15)])
    miss, said = scene.run("--fps 5")
    assert miss > 5
    assert scene.run(f"--fps 5 {cure('--log-start', said)}") == (NEAR, "")


def test_of_several_videos_the_one_as_long_as_the_boxes_is_named(scene):
    marks = ((0, 6), (7, 10))
    scene.table(
        11, "yaw,pitch,roll,isVideo", lambda t: (*view(t), any(a <= t + 0.1 < b for a, b in marks))
    )
    scene.mot([scene.seen(7 + k / 5) for k in range(15)])
    assert scene.run(f"--fps 5 {cure('--log-start', scene.run('--fps 5')[1])}") == (NEAR, "")


@pytest.mark.parametrize(("form", "seconds"), [("mot", 30), ("labels", 6.1)])
def test_boxes_of_the_start_of_a_plain_log_raise_no_warning(scene, form, seconds):
    scene.table(seconds)
    getattr(scene, form)([scene.seen(k / 5) for k in range(15)])
    assert scene.run("--fps 5") == (NEAR, "")


def test_photos_are_found_by_name_and_tracked_in_the_order_of_time(scene, world):
    names = [f"DJI_{number % 1000:04d}" for number in range(996, 1004)]
    rows = [
        f"./{name}.JPG,2025:06:14 10:00:0{time},{place[0]:.8f},{place[1]:.8f},30,{5 + time},-45"
        for time, name in enumerate(names)
        for place in [world(47, 8.5).degrees(*position(time)[:2])]
    ]
    header = "SourceFile,DateTimeOriginal,GPSLatitude,GPSLongitude,RelativeAltitude,"
    Path("log").write_text("\n".join([f"{header}GimbalYawDegree,GimbalPitchDegree", *rows]))
    scene.labels([scene.seen(time) for time in range(9)], [*names, "DJI_0500"])
    miss, said = scene.run()
    assert (miss, scene.rows["t"][-1]) == (NEAR, 7)
    assert re.fullmatch(r"warning: .* 1 of 9 photos are left out.* DJI_0500\n", said)


ZOOMS = {
    "optical, in tenths": lambda zoom: f"[focal_len : {240 * zoom:.0f}]",
    "digital": lambda zoom: f"[focal_len: 24.00] [dzoom: {zoom:.3f}]",
    "digital, in ten thousandths": lambda zoom: f"[dzoom_ratio: {1e4 * zoom:.0f}, delta:0]",
    "digital, beside the lens": lambda zoom: f"[focal_len: 24.00] [dzoom_ratio: {zoom:.3f}],",
    "digital, within the length": lambda zoom: (
        f"[focal_len: {24 * zoom:.2f}] [dzoom_ratio: {zoom}],"
    ),
}


@pytest.mark.parametrize("form", ZOOMS)
@pytest.mark.parametrize("zoom", [lambda _: 2, lambda time: 1 + time / 2], ids=["fixed", "growing"])
def test_a_zoom_changes_neither_the_place_nor_the_density(scene, form, zoom):
    scene.subtitles(3, 5, lambda time: ZOOMS[form](zoom(time)))
    scene.mot([scene.seen(k / 5, zoom(k / 5)) for k in range(15)])
    assert scene.run() == (NEAR, "")
    assert (scene.rows["a"][-1], scene.rows["b"][-1]) == pytest.approx((4, 3), abs=0.7)


@pytest.mark.parametrize(
    ("lens", "zoom", "given"),
    [
        ("[focal_len: 48.00]", 2, 2),
        ("[focal_len: 24.00] [dzoom: 2.00]", 2, 2),
        ("[focal_len: 28.00]", 1, 1),
    ],
)
def test_the_view_may_be_given_with_a_zoom_that_never_changes(scene, lens, zoom, given):
    scene.subtitles(3, 5, lambda _: lens)
    scene.mot([scene.seen(k / 5, zoom) for k in range(15)])
    hfov = 2 * np.degrees(np.arctan(np.tan(np.radians(75 / 2)) / given))
    assert scene.run(hfov=hfov) == (NEAR, "")


@pytest.mark.parametrize(
    ("column", "unit"), [("zoom", 1), ("focal_len", 24), ("focal_length", 1251)]
)
def test_a_table_may_have_the_zoom(scene, column, unit):
    scene.table(3, f"yaw,pitch,roll,{column}", lambda time: (*view(time), unit * (1 + time / 2)))
    scene.mot([scene.seen(k / 5, 1 + k / 10) for k in range(15)])
    assert scene.run("--fps 5") == (NEAR, "")


def test_a_zoom_that_the_log_lacks_is_offered_as_a_field_of_view(scene):
    scene.table(3)
    scene.mot([scene.seen(k / 5, 2) for k in range(15)])
    said = scene.run("--fps 5")[1]
    assert scene.rows["a"][-1] > 6
    assert scene.run("--fps 5", hfov=cure("--hfov", said).split()[1]) == (NEAR, "")
    assert scene.rows["a"][-1] == pytest.approx(4, rel=0.25)  # as well as people's height is known


@pytest.mark.parametrize("form", ["boxes", "maps"])
def test_a_crush_keeps_its_density_while_the_camera_zooms_in(scene, world, form):
    crush = CENTRE + 0.41 * (np.mgrid[:10, :10].reshape(2, -1).T - 4.5)
    scene.subtitles(3, 5, lambda time: f"[focal_len: {24 + 12 * time:.2f}]")
    frames = [
        world(47, 8.5).boxes(crush, position(k / 5), view(k / 5)) * zoom
        + np.multiply((960, 540, 0, 0), 1 - zoom)
        for k, zoom in enumerate(1 + np.arange(15) / 10)
    ]
    if form == "boxes":
        scene.mot(frames)
    else:
        Path("boxes").mkdir()
        for number, boxes in enumerate(frames, 1):
            heads = boxes[:, 1] + boxes[:, 3] / 12, boxes[:, 0] + boxes[:, 2] / 2
            values = np.histogram2d(*heads, (270, 480), ((0, 1080), (0, 1920)))[0]
            np.save(f"boxes/clip_{number}.npy", values)
    assert scene.run("--details") == (pytest.approx(0, abs=0.4), "")
    assert scene.rows["peak_density"][5:] == pytest.approx(6.3, rel=0.2)


def test_the_size_that_a_file_states_serves_as_the_images(scene, track):
    scene.table(3)
    images = [
        {"id": k, "file_name": f"{k + 1}.jpg", "width": 960, "height": 540} for k in range(15)
    ]
    boxes = [
        {"image_id": k, "category_id": 1, "bbox": box}
        for k in range(15)
        for box in (scene.seen(k / 5) / 2).tolist()
    ]
    people = [{"id": 1, "name": "person"}]
    Path("boxes").write_text(
        json.dumps({"images": images, "annotations": boxes, "categories": people})
    )
    miss, said = scene.run("--fps 5")
    assert (miss, "scaled to the camera's 1920x1080" in said) == (NEAR, True)
    rows, said = track("boxes --flight-log log --fps 5", "--hfov 75")
    assert ((rows["x"][-1], rows["y"][-1]), said) == (pytest.approx(CENTRE, abs=0.25), "")


GIMBAL = "heading,pitch,roll,gimbal_yaw,gimbal_pitch,gimbal_roll"


@pytest.mark.parametrize("compass", [0, 12])
def test_past_straight_down_only_a_true_difference_of_headings_is_named(scene, compass):
    scene.table(3, GIMBAL, lambda _: (40 + compass, 0, 0, -140, -80, 180))
    scene.mot([scene.seen(k / 5, 1, lambda _: (40 + compass, -100, 0), (0, -5)) for k in range(15)])
    miss, said = scene.run("--fps 5", centre=(0, -5))
    if compass:
        assert (miss > 1, cure("--heading-offset", said)) == (True, "--heading-offset 12")
        miss, said = scene.run("--fps 5 --heading-offset 12", centre=(0, -5))
    assert (miss, said) == (NEAR, "")


@pytest.mark.parametrize("pitch", [-100, -130])
def test_past_straight_down_the_roll_is_the_cure_and_no_turn(scene, pitch):
    centre = (0, 30 * np.tan(np.radians(90 + pitch)))
    scene.mot([scene.seen(k / 5, 1, lambda _: (0, pitch, 0), centre) for k in range(15)])
    if pitch == -100:
        scene.table(3, GIMBAL, lambda _: (0, 0, 0, 180, -180 - pitch, 0))
        said = scene.run("--fps 5")[1]
        assert ("a gimbal_roll of 180" in said, "--heading-offset" in said) == (True, False)
    scene.table(3, GIMBAL, lambda _: (0, 0, 0, 180, -180 - pitch, 180))
    assert scene.run("--fps 5", centre=centre) == (NEAR, "")


def test_a_yaw_from_the_nose_is_named_and_cured(scene):
    scene.table(3, GIMBAL, lambda t: (20 * t, 0, 0, view(t)[0] - 20 * t + 8, -45, 0))
    scene.mot([scene.seen(k / 5, 1, lambda t: (view(t)[0] + 8, -45, 0)) for k in range(15)])
    assert "set sensor.gimbal_frame to nose" in scene.run("--fps 5")[1]
    assert scene.run("--fps 5", config="gimbal_frame: nose") == (NEAR, "")


def test_angles_against_the_airframe_take_on_its_tilt(scene):
    scene.table(3, GIMBAL, lambda time: (view(time)[0], -15, 0, 0, -30, 0))
    scene.mot([scene.seen(k / 5) for k in range(15)])
    assert scene.run("--fps 5", config="gimbal_frame: airframe") == (NEAR, "")
