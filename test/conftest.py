import signal
import sys
from pathlib import Path

import pytest

from crowd_tracker.optional import cure

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# A shell ignores Ctrl-C for a background job, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings, which is kept beside the checkout and not in it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public recordings are not in ../shared/data")
    return SHARED_DATA


class _SkipWithoutBagLibraries:
    """Skips a test when it reaches for a bag library that is absent, as they are after rosdep.

    It is the last finder on ``sys.meta_path``, so it is asked only for what nobody has found.
    """

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in ("rosbags", "mcap", "lz4", "zstandard"):
            reason = f"{name} is not installed; run: {cure('rosbags mcap')}"
            pytest.skip(reason, allow_module_level=True)


sys.meta_path.append(_SkipWithoutBagLibraries)
