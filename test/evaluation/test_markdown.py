import math

from crowd_tracker.evaluation.markdown import judged, table_of


def test_a_value_is_judged_before_it_is_rounded():
    assert judged(0.9199, "≥", 0.92) == "0.92 (≥ 0.92: **missed**)"
    assert judged(0.95, "≥", 0.9, ".1%") == "95.0% (≥ 90%: met)"
    assert judged(0.5, "≥", None) == "0.50"


def test_what_was_not_measured_or_never_happened_misses():
    assert judged(math.nan, "≤", 2) == "- (≤ 2: **missed**)"
    assert judged(math.inf, "≤", 2) == "never (≤ 2: **missed**)"


def test_rows_name_their_columns():
    text = table_of("Title", "Note.", [{"peak_mb": 1.234, "rows": 7}])
    assert text == "### Title\n\n| peak mb | rows |\n| --- | --- |\n| 1.23 | 7 |\n\nNote.\n"
