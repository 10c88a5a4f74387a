"""A detector's figures as text."""

from __future__ import annotations

import itertools
import math

import numpy as np

from crowd_tracker.evaluation.calibration.matching import Matches
from crowd_tracker.evaluation.calibration.verdict import Verdict, false_alarms, recall

_GROUPS = 4  # in a table by size or by range
_SHOWN_SCORES = (0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9)


def summary(verdict: Verdict) -> str:
    """Return the tables of recall and false alarms, and the useful range."""
    matches, chosen = verdict.matches, verdict.min_score
    counts = np.bincount(matches.people["frame"])
    by_score = {
        f"{score:g}" + " (chosen)" * (score == chosen): one
        for score, one in verdict.by_score.items()
        if score in (*_SHOWN_SCORES, chosen)
    }
    parts = [
        f"{len(matches.people)} labelled people in {np.count_nonzero(counts)} frames. In brackets "
        "are 95 % intervals. As the same people\nrecur in every frame, these count only the "
        f"{counts.max()} people of the fullest frame as independent.",
        _table("From the score", by_score),
        _table("Box height, px", _groups(matches, "height")),
        _table("Range, m", _groups(matches, "range")),
        f"Greatest useful range: {_useful_range(verdict)}",
    ]
    return "\n\n".join(filter(None, parts))


def _groups(matches: Matches, key: str) -> dict[str, Matches]:
    """Part the people into groups of about equal numbers, at round values of ``key``."""
    values = matches.people[key]
    if not np.any(values > 0):
        return {}
    inner = np.quantile(values, np.arange(1, _GROUPS) / _GROUPS)
    edges = sorted({0.0, math.inf, *(float(f"{edge:.2g}") for edge in inner)})
    groups = {
        f"{low:g} to {high:g}".replace("to inf", "and more"): matches.between(key, low, high)
        for low, high in itertools.pairwise(edges)
    }
    return {name: one for name, one in groups.items() if len(one.people) or len(one.boxes)}


def _table(title: str, groups: dict[str, Matches]) -> str:
    rows = [(title, "People", "Recall", "Boxes", "False alarms per box")] * bool(groups) + [
        (name, str(len(one.people)), str(recall(one)), str(len(one.boxes)), str(false_alarms(one)))
        for name, one in groups.items()
    ]
    return "\n".join("{:<16}{:>7}  {:<21}{:>6}  {}".format(*row) for row in rows)


def _useful_range(verdict: Verdict) -> str:
    people, limit, key = verdict.matches.people, verdict.limit, verdict.size_key
    if limit is None and recall(verdict.matches).value < 0.5:
        return "none, as most people are missed at every size."
    if key == "height":
        size = ""
        if limit is not None:
            size = f" People under {limit['height']:.0f} px tall are mostly missed."
        return f"not known without the camera and --flight-log.{size}"
    if limit is None:
        return (
            f"at least {people['range'].max():.0f} m along the ground, where 1.7 m spans "
            f"{people['pixels'].min():.0f} px. Nobody farther is labelled."
        )
    return (
        f"{limit['range']:.0f} m along the ground, where 1.7 m spans {limit['pixels']:.0f} px. "
        "Farther people are mostly missed."
    )
