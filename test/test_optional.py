import importlib
import sys
import sysconfig

import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.optional import cure, missing_libraries_explained


def test_a_missing_library_is_named_with_its_use_and_its_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "mcap", None)
    cause = "a bag needs mcap, which is not installed; run: .*pip install rosbags mcap$"
    with pytest.raises(InputError, match=cause), missing_libraries_explained():
        importlib.import_module("mcap")


def test_a_library_that_is_too_old_is_upgraded():
    cause = "tqdm, which cannot be loaded .*pip install --upgrade tqdm"
    with pytest.raises(InputError, match=cause), missing_libraries_explained():
        from tqdm import no_such_name  # noqa: F401


def test_a_fault_in_our_own_imports_is_not_hidden():
    with pytest.raises(ModuleNotFoundError), missing_libraries_explained():
        importlib.import_module("crowd_tracker.no_such_module")


@pytest.mark.parametrize("managed", [False, True])
@pytest.mark.parametrize("in_venv", [False, True])
def test_the_cure_is_one_that_pip_allows(monkeypatch, tmp_path, managed, in_venv):
    if managed:
        (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    monkeypatch.setattr(sys, "prefix", "/venv" if in_venv else sys.base_prefix)
    assert ("-m venv --system-site-packages" in cure("mcap")) == (managed and not in_venv)
