import signal
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# A shell ignores Ctrl-C for a background job, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings, which is kept beside the checkout and not in it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public recordings are not in ../shared/data")
    return SHARED_DATA
