from crowd_tracker.evaluation.tables import FORMS, benchmark_tables


def test_every_form_is_read_in_full_and_measured_against_the_first_size():
    results = benchmark_tables(rows=(150, 1000))
    assert [(one["form"], one["rows"]) for one in results] == [
        (form, rows) for form in FORMS for rows in (150, 1000)
    ]
    assert [one["memory_ratio"] for one in results[::2]] == [1, 1, 1]
    assert all(one["peak_mb"] > 0 for one in results)
