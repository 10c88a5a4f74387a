import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.camera import calibrated

K = "1.2e+03 0. 960. 0. 1.2e+03\n 540. 0. 0. 1."
D = "-2.0e-01 1.0e-02 0. 0. 0."


def xml(k="camera_matrix", d="distortion_coefficients", more="", values=D):
    matrices = ((k, 3, 3, K), (d, len(values.split()), 1, values))
    return '<?xml version="1.0"?>\n<opencv_storage>{}{}</opencv_storage>'.format(
        more,
        "".join(
            f'<{name} type_id="opencv-matrix"><rows>{rows}</rows><cols>{cols}</cols><dt>d</dt>'
            f"<data>\n{data}</data></{name}>"
            for name, rows, cols, data in matrices
        ),
    )


def listed(numbers):
    return f"[{', '.join(numbers.split())}]"


FORMS = {
    "the tutorial's XML": xml("Camera_Matrix", "Distortion_Coefficients"),
    "the interactive tool's XML": xml(
        "cameraMatrix", "dist_coeffs", "<cameraResolution>1920 1080</cameraResolution>"
    ),
    "YAML": "%YAML:1.0\n---\nimage_width: 1920\nimage_height: 1080\n"
    f"K: !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   data: {listed(K)}\n"
    f"D: !!opencv-matrix\n   rows: 1\n   cols: 5\n   dt: d\n   data: {listed(D)}\n",
    "JSON": '{"mtx": [[1200, 0, 960], [0, 1200, 540], [0, 0, 1]],\n'
    '\t"dist": [[-0.2, 0.01, 0, 0, 0]], "image_size": [1920, 1080]}',
}


@pytest.fixture
def read(tmp_path):
    def read(text, size=(1920, 1080)):
        (tmp_path / "camera").write_text(text)
        return calibrated(tmp_path / "camera", size)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_camera(read, form):
    camera = read(FORMS[form])
    assert camera.k == [1200, 0, 960, 0, 1200, 540, 0, 0, 1]
    assert (camera.d, camera.distortion_model) == ([-0.2, 0.01, 0, 0, 0], "plumb_bob")


def test_a_stated_size_is_scaled_and_a_fisheye_is_known(read):
    assert read(FORMS["the interactive tool's XML"], (3840, 2160)).k[:3] == [2400, 0, 1920]
    fisheye = xml(more="<fisheye_model>1</fisheye_model>", values="0.1 0 0 0")
    assert read(fisheye).distortion_model == "equidistant"


@pytest.mark.parametrize(
    ("text", "size", "cause"),
    [
        (xml(), None, "give --image-size"),
        (xml(), (3840, 2160), "add its image_width and image_height"),
        (xml("K", "D", values="0.1 0 0 0"), None, "may be a fisheye's"),
        (FORMS["JSON"].replace("[0, 0, 1]", "[960, 540, 1]"), None, "transpose it"),
        (xml().replace("<opencv_s", '<!DOCTYPE a [<!ENTITY e "1">]><opencv_s'), None, "entities"),
        ("<a>" * 40 + "</a>" * 40, None, "nested over 32"),
        ("a: " + "[" * 5000, None, "nested over 32"),
        ("a: &a [1, 1]\nK: [*a, *a]", None, "aliases of lists"),
        ("#" * (10**6 + 1), None, "larger than 1 MB"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_fault_is_named(read, text, size, cause):
    with pytest.raises(InputError, match=f"camera: .*{cause}"):
        read(text, size)
