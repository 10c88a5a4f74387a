"""Run the demo."""

import sys

from crowd_tracker.nodes.demo.main import main

sys.exit(main())
