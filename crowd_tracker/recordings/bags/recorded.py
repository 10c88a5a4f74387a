"""Read the crowds that a bag holds: a tracker's estimates, or a truth."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE
from crowd_tracker.messages.details import DETAILS_TYPE, detailed_estimates
from crowd_tracker.messages.status import STATUS_TYPE
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.topics import (
    topics_of_type,
    truth_topics,
    usual_fields,
)
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.tracking.results import Estimate


@usual_fields()
def recorded_estimates(path: Path, topic: str | None, truth: bool, warn: Warn) -> list[Estimate]:
    """Return a bag's estimates or its truth, in order of time."""
    with Bag(path, warn) as bag:
        truths = truth_topics(bag)
        likely = [name for name in topics_of_type(bag, CROWDS_TYPE) if (name in truths) == truth]
        only = likely[0] if len(likely) == 1 else None
        if not (topic or truth or likely) and truths:
            raise InputError(f"{path}: the bag has a truth and no estimates; track it first")
        name = bag.pick([CROWDS_TYPE], topic or only, "crowds")
        details, statuses = (
            _messages(bag, name.removesuffix("crowds") + topic, type_name)
            for topic, type_name in (("crowd_details", DETAILS_TYPE), ("crowd_status", STATUS_TYPE))
        )
        answers = (record.message for record in bag.messages([name]))
        estimates = list(detailed_estimates(answers, details, statuses))
    return sorted(estimates, key=lambda estimate: estimate.time)


def _messages(bag: Bag, topic: str, type_name: str) -> list[Any]:
    """Return all messages of a topic, or none if the bag lacks it."""
    found = topic in topics_of_type(bag, type_name)
    return [record.message for record in bag.messages([topic])] if found else []
