import math

from crowd_tracker.evaluation.markdown import number, table_of


def test_what_was_not_measured_or_never_happened_is_said_so():
    assert [number(value) for value in (0.5, math.nan, math.inf)] == ["0.50", "-", "never"]


def test_rows_name_their_columns():
    text = table_of("Title", "Note.", [{"peak_mb": 1.234, "rows": 7}])
    assert text == "### Title\n\n| peak mb | rows |\n| --- | --- |\n| 1.23 | 7 |\n\nNote.\n"
