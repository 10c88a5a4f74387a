import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.viewer.picture import MOST_BYTES, read_picture

JPEG = b"\xff\xd8\xff\xe0"
WORLD = "1e-6\n0\n0\n-1e-6\n8.5456\n47.3977\n"


@pytest.mark.parametrize("name", ["site.jgw", "site.JGW", "site.jpgw", "site.wld"])
def test_the_world_file_places_the_corner_and_a_far_picture_is_named(tmp_path, name):
    (tmp_path / "site.jpg").write_bytes(JPEG)
    (tmp_path / name).write_text(WORLD.replace(".", ",").replace("\n", "\r\n"), "utf-8-sig")
    picture = read_picture(tmp_path / "site.jpg")
    corner, right, down = picture.placed(Origin(47.3977, 8.5456))
    assert [*corner, *right, *down] == pytest.approx([-0.038, 0.056, 0.075, 0, 0, -0.111], abs=1e-3)
    assert picture.fault(Origin(47.4, 8.55)) == ""
    assert "km from the flight" in picture.fault(Origin(8.5456, 47.3977))
    assert "place on Earth is not known" in picture.fault(None)


@pytest.mark.parametrize(
    ("image", "world", "cause"),
    [
        (b"<svg onload=alert(1)>", WORLD, "neither a PNG nor a JPEG"),
        (JPEG + bytes(MOST_BYTES), WORLD, "over 10 MB"),
        (JPEG, None, "no world file site.jgw"),
        (JPEG, "1 2 3", "six numbers"),
        (JPEG, "0.1 0 0 -0.1 465700 5249400", "not in degrees.*EPSG:4326"),
        (JPEG, "0.1 0 0 -0.1 -50 40", "not in degrees"),
        (JPEG, "nan 0 0 -1e-6 8.5 47.4", "not in degrees"),
        (JPEG, "0.00000 0 0 -0.00000 8.5 47.4", "more digits"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_placed_is_refused_with_the_cause(tmp_path, image, world, cause):
    (tmp_path / "site.jpg").write_bytes(image)
    if world:
        (tmp_path / "site.jgw").write_text(world)
    with pytest.raises(InputError, match=cause):
        read_picture(tmp_path / "site.jpg")
