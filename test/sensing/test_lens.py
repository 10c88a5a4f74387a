import numpy as np
import pytest

from crowd_tracker.sensing.lens import Lens

K = (500.0, 0.0, 320.0, 0.0, 510.0, 240.0, 0.0, 0.0, 1.0)
LENSES = [
    Lens(640, 480, K),
    Lens(640, 480, K, (-0.3, 0.1, 0.004, -0.003, -0.01)),
    Lens(640, 480, K, (0.2, 0.05, 0.0, 0.0)),
    Lens(640, 480, K, (2.1, 0.6, 0.001, 0.002, 0.01, 2.5, 1.3, 0.1), "rational_polynomial"),
    Lens(640, 480, K, (-0.02, 0.04, -0.03, 0.005), "equidistant"),
]
PIXELS = np.random.default_rng(0).uniform(0, (640, 480), (300, 2)).T


@pytest.mark.parametrize("lens", LENSES)
def test_rays_project_back_to_their_pixels(lens):
    assert lens.project(lens.rays(PIXELS)) == pytest.approx(PIXELS, abs=0.01)


@pytest.mark.parametrize("lens", LENSES)
def test_against_opencv(lens):
    cv2 = pytest.importorskip("cv2", reason="no OpenCV")
    rays, still = lens.rays(PIXELS).T[None].copy(), np.zeros(3)
    model = cv2.fisheye if lens.distortion_model == "equidistant" else cv2
    pixels, _ = model.projectPoints(rays, still, still, np.reshape(K, (3, 3)), np.array(lens.d))
    assert pytest.approx(PIXELS, abs=0.01) == pixels.reshape(-1, 2).T


@pytest.mark.parametrize(
    ("model", "d", "bent"),
    [
        ("plumb_bob", (0.1, 0.2, 0.01, 0.02, 0.4), (1.7 + 3 * 0.02, 0.01)),
        ("rational_polynomial", (0.5, 0, 0, 0, 0, 0.2, 0.3, 0.5), (0.75, 0)),
        ("equidistant", (0.1, 0, 0, 0), (np.pi / 4 + 0.1 * (np.pi / 4) ** 3, 0)),
    ],
)
def test_a_ray_at_45_degrees_by_hand(model, d, bent):
    pixel = Lens(640, 480, K, d, model).project(np.array([[1.0], [0.0], [1.0]]))
    assert pixel[:, 0] == pytest.approx([320 + 500 * bent[0], 240 + 510 * bent[1]])


def test_there_is_no_ray_past_the_fold_of_the_polynomial():
    rays = Lens(640, 480, K, (-0.5, 0.0, 0.0, 0.0)).rays(np.array([[400.0, 639.0], [240.0, 479.0]]))
    assert np.isfinite(rays).all(axis=0).tolist() == [True, False]


@pytest.mark.parametrize("lens", LENSES)
def test_the_view_lies_inside_the_image_and_fills_most_of_it(lens):
    pixels = np.random.default_rng(1).uniform(-40, (680, 520), (5000, 2)).T
    in_image = ((pixels > -0.5) & (pixels < [[640.5], [480.5]])).all(axis=0)
    in_view = (lens.view @ lens.rays(pixels) > 0).all(axis=0)
    assert in_image[in_view].all()
    assert in_view[in_image].mean() > 0.85
