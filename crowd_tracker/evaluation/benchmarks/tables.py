"""How the table reader's time and memory grow with the file."""

from __future__ import annotations

from crowd_tracker.evaluation.benchmarks.common import Options
from crowd_tracker.evaluation.markdown import table_of
from crowd_tracker.evaluation.tables import benchmark_tables

ROWS_PER_RUN = 500_000


def run(options: Options) -> str:
    """Read each form of table at a tenth of the rows, and at all of them."""
    rows = options.runs * ROWS_PER_RUN
    note = "A ratio is per row, against the smaller file. Growth in step with the file gives 1."
    return table_of("Reading tables", note, benchmark_tables((rows // 10, rows)))
