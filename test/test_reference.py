from pathlib import Path

import pytest
import yaml

from crowd_tracker import reference
from crowd_tracker.configuration import Config, load_config


@pytest.mark.parametrize("name", reference.FILES)
def test_the_file_is_current(name):
    stored = (Path(__file__).parents[1] / name).read_text("utf-8")
    assert stored == reference.FILES[name](), "run: python -m crowd_tracker.reference"


def test_the_default_file_spells_every_default_in_its_own_type(tmp_path):
    (tmp_path / "uav.yaml").write_text(text := reference.parameter_file())
    assert load_config(tmp_path / "uav.yaml") == Config()
    stored = yaml.safe_load(text)["/**"]["ros__parameters"]
    for name, _, default in Config().entries():
        value = stored
        for part in name.split("."):
            value = value[part]
        assert (type(value), value) == (type(default), default), name
