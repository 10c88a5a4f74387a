"""From matched boxes to a detector's figures, and to the parameters that correct its count.

The correction is one number, the boxes per labelled person. Weights by size or by score fit the
labelled frames better, and do not carry over to other frames. Nor does the one number, if the
detector misses many people: whom it misses then depends on the scene.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.calibration.matching import LabelledFrame, Matches, match
from crowd_tracker.sensing.settings import SensingSettings

LEAST_RECALL = 0.7  # Below this, a count is not corrected.
# From a dozen people, a correction for a recall of 0.75 was 20 % off in other frames. So unless the
# correction is small, the recall's whole interval must be high enough.
_SMALL_CORRECTION_RECALL, _LEAST_SURE_RECALL = 0.85, 0.6
MOST_FALSE_ALARMS = 0.25  # of the boxes. With more, the labels are likely incomplete.
FEWEST_LABELS = 30  # With fewer, one miss moves the correction by over 3 %.
_USEFUL_RECALL = 0.5  # The useful range ends where more people are missed than found.
_FEWEST_FAR_PEOPLE = 4  # by whom that range is judged
_SCORES = np.arange(1, 20) / 20
_WORTH_A_CHANGE = 0.02  # in the F1 score. A smaller gain is within the luck of a few frames.
_Z = 1.96  # standard deviations, for 95 %


class Share(NamedTuple):
    """A share and its 95 % interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return "-" if math.isnan(self.value) else "{:.2f} ({:.2f} to {:.2f})".format(*self)


@dataclass(frozen=True)
class Verdict:
    """What the labelled frames say of a detector.

    Attributes:
        min_score: The score from which boxes should count.
        by_score: The matches at that score and at others.
        limit: The people of the smallest useful size, if smaller ones are mostly missed.
        size_key: Which of the rows' sizes that limit is in.
        boxes_per_person: Within that limit.
        refusal: Why the count cannot be corrected, or nothing.
    """

    min_score: float
    by_score: dict[float, Matches]
    size_key: str
    limit: np.void | None
    boxes_per_person: Share
    refusal: str

    @property
    def matches(self) -> Matches:
        return self.by_score[self.min_score]

    def parameters(self) -> dict[str, float]:
        """Return the parameters that correct the count, by their names in a file."""
        values = {
            "sensor.min_score": self.min_score,
            "crowd.detection_probability": round(min(self.boxes_per_person.value, 1.0), 3),
        }
        if self.limit is not None and self.size_key == "pixels":
            values["sensor.camera.min_person_pixels"] = round(float(self.limit["pixels"]), 1)
        return values


def judge(frames: Sequence[LabelledFrame], settings: SensingSettings) -> Verdict:
    """Choose the score from which boxes count, and measure the detector there."""
    scores = np.concatenate([frame.boxes[4] for frame in frames])
    scores = scores[scores > 0]
    # A score below the file's lowest would let in boxes that nobody has checked.
    tried = _SCORES[scores.min() - 0.01 <= _SCORES] if len(scores) and scores.max() <= 1 else []
    usual = settings.min_score
    by_score = {one: match(frames, one, settings) for one in sorted({usual, *map(float, tried)})}
    if (labels := len(by_score[usual].people)) < FEWEST_LABELS:
        near = ", within sensor.camera.max_range and below the horizon" * bool(frames[0].view)
        raise InputError(
            f"only {labels} people are labelled{near}; label more frames, to reach {FEWEST_LABELS}"
        )
    min_score = max(
        by_score, key=lambda one: _merit(by_score[one]) + _WORTH_A_CHANGE * (one == usual)
    )
    matches = by_score[min_score]
    key = "pixels" if frames[0].view else "height"
    limit = _smallest_useful(matches.people, key)
    useful = matches if limit is None else matches.between(key, limit[key])
    return Verdict(min_score, by_score, key, limit, _boxes_per_person(useful), _refusal(matches))


def recall(matches: Matches) -> Share:
    """Return the share of the labelled people that have a box."""
    return _share(matches.people["matched"], matches.people["frame"])


def false_alarms(matches: Matches) -> Share:
    """Return the share of the boxes that have no labelled person."""
    return _share(~matches.boxes["matched"], matches.boxes["frame"])


def _distinct(frames: np.ndarray) -> int:
    """Return how many independent trials the rows of these frames surely are.

    The same people recur in every frame, and a detector that misses one goes on missing them. So
    only the people of the fullest frame count.
    """
    return int(np.bincount(frames).max(initial=0))


def _share(hits: np.ndarray, frames: np.ndarray) -> Share:
    """Return the share of hits, with Wilson's score interval."""
    if not len(hits):
        return Share(math.nan, 0.0, 1.0)
    value, weight = float(hits.mean()), _Z**2 / _distinct(frames)
    middle, half = value + weight / 2, math.sqrt(weight * value * (1 - value) + weight**2 / 4)
    return Share(value, max((middle - half) / (1 + weight), 0), (middle + half) / (1 + weight))


def _boxes_per_person(matches: Matches) -> Share:
    people, boxes = matches
    value, trials = len(boxes) / len(people), _distinct(people["frame"])
    errors = np.sum(~people["matched"]) + np.sum(~boxes["matched"])
    # Misses and false alarms are counts of rare events. Having seen none does not rule out one.
    half = _Z * math.sqrt((errors / len(people) + 1 / trials) / trials)
    return Share(value, max(value - half, 0), value + half)


def _merit(matches: Matches) -> float:
    """Return the F1 score, less any surplus of boxes, which no probability can correct."""
    people, boxes = map(len, matches)
    found = int(matches.people["matched"].sum())
    return 2 * found / (people + boxes) - max(boxes / people - 1, 0)


def _smallest_useful(people: np.ndarray, key: str) -> np.void | None:
    """Return the person at whose size the recall falls to a half, if it clearly does."""
    people = people[np.argsort(people[key], kind="stable")]
    shortfall = np.cumsum(_USEFUL_RECALL - people["matched"])
    # People of one size cannot be parted.
    shortfall[:-1][np.diff(people[key]) == 0] = -math.inf
    small = people[: int(shortfall[:-1].argmax()) + 1]
    if shortfall[len(small) - 1] <= 0 or _distinct(small["frame"]) < _FEWEST_FAR_PEOPLE:
        return None
    rest = people[len(small) :]
    poor = _share(small["matched"], small["frame"]).high < LEAST_RECALL
    return rest[0] if poor and rest["matched"].mean() > _USEFUL_RECALL else None


def _refusal(matches: Matches) -> str:
    (found, lowest, _), false = recall(matches), false_alarms(matches).value
    if false > 0.5 > found:
        return (
            "most boxes lie on no label, and most labels have no box. Check that both are of the "
            "same frames and image size, and that both mark whole people, or both heads"
        )
    if found < LEAST_RECALL:
        return (
            f"recall is too low to correct: the detector finds {found:.0%} of the people, and "
            f"{LEAST_RECALL:.0%} are needed. Whom it misses depends on the scene, so a correction "
            "would give false densities. Use a detector trained on crowds, a larger input image or "
            "tiles, or fly lower"
        )
    if found < _SMALL_CORRECTION_RECALL and lowest < _LEAST_SURE_RECALL:
        return (
            f"recall may be too low to correct: it is {recall(matches)}. Label frames with more "
            "people in them"
        )
    if false > MOST_FALSE_ALARMS:
        return (
            f"{false:.0%} of the boxes are false alarms, which is too many to correct. If they are "
            "real people, label everybody in each labelled frame"
        )
    return ""
