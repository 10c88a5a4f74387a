"""``python -m crowd_tracker`` is ``crowd-tracker``."""

import sys

from crowd_tracker.cli import main

if __name__ == "__main__":
    sys.exit(main())
