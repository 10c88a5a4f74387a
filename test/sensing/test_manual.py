import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

PAGE = Path(__file__).resolve().parents[2] / "docs" / "uav.md"


def test_the_manuals_conversion_from_ned_to_enu():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1], names)
    world, body = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    attitude = Rotation.from_euler("xyz", [0.3, -0.5, 2.0])
    translation, rotation = names["ned_to_enu"]([1, 2, -3], np.roll(attitude.as_quat(), 1))
    assert translation == (2, 1, 3)
    assert Rotation.from_quat(rotation).as_matrix() == pytest.approx(
        world @ attitude.as_matrix() @ body
    )
