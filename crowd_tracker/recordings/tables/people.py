"""Keep the rows that are people, by a table's columns of classes and scores.

``sensor.classes`` and ``sensor.min_score`` hold as they do for messages. A table's column of that
name may mean something else, though, so one in which nobody is a person is not held against all.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.recordings.tables.layout import Column
from crowd_tracker.sensing.settings import SensingSettings

CLASS = Column(
    "class",
    ("class_name", "label_name", "category_name", "class", "class_id", "cls", "class_label")
    + ("category", "category_id", "object_category", "object_class", "object_type", "agent_type")
    + ("classes", "obj_class", "obj_type", "label", "labels", "type", "kind", "object", "name"),
    kind="label",
    lenient=True,
)
SCORE = Column(
    "score",
    ("confidence", "conf", "confidence_score", "probability", "prob", "scores", "det_score")
    + ("det_conf", "detection_score", "detection_confidence", "obj_conf", "class_score"),
    lenient=True,
)

# What data sets call a person. They count wherever sensor.classes has "person".
_PEOPLE = {"person", "persons", "people", "pedestrian", "pedestrians", "ped", "human", "walker"}
_PEOPLE |= {"adult", "child", "man", "woman", "person_sitting"}
_OTHERS = {"car", "van", "truck", "bus", "vehicle", "veh", "motor", "motorcycle", "motorbike"}
_OTHERS |= {"bicycle", "bike", "tricycle", "train", "boat", "dog", "cow", "sheep", "horse", "bird"}
_OTHERS |= {"cyclist", "tram"}
_UNSET = {"", "-1"}
_SHOWN = 5  # classes in a message


class PeopleFilter:
    """Judges the rows of one file, and says at the end what it left out.

    Args:
        labels: The file's classes, in which the rows give their places. The first is the empty one.
        scored: Whether any score is positive. Otherwise they all stand for no score.
    """

    def __init__(
        self, labels: Sequence[str], scored: bool, settings: SensingSettings, warn: Warn
    ) -> None:
        self._labels, self._scored, self._settings, self._warn = labels, scored, settings, warn
        self._wanted = self._choose_classes()
        self._others: Counter[str] = Counter()
        self._weak = self._kept = 0

    def keep(self, rows: Values, count: int) -> np.ndarray:
        """Return which of ``count`` rows are people. An unset class or score is no evidence."""
        keep = np.ones(count, bool)
        if CLASS.name in rows:
            classes = rows[CLASS.name].astype(np.intp)
            keep = self._wanted[classes]
            for label, rows_of_it in zip(
                *np.unique(classes[~keep], return_counts=True), strict=True
            ):
                self._others[self._labels[label]] += int(rows_of_it)
        if self._scored:
            scores = rows[SCORE.name]
            weak = keep & (scores != 0) & (scores < self._settings.min_score)
            self._weak += int(weak.sum())
            keep &= ~weak
        self._kept += int(keep.sum())
        return keep

    def report(self) -> None:
        """Warn of the rows that were left out."""
        if self._others:
            classes = _some([name for name, _ in self._others.most_common()])
            hint = self._visdrone()
            self._warn(
                f"{self._others.total()} rows are left out, as their class ({classes}) is not in "
                f"sensor.classes ({self._settings.classes}); set that to keep them{hint}"
            )
        usual = self._settings.min_score == SensingSettings().min_score
        if self._weak and not self._kept and usual:
            self._warn(
                f"every row is left out, as none scores {self._settings.min_score:g} or more, so "
                "that column may hold no scores; name the order of the columns with --columns"
            )
        elif self._weak:
            self._warn(
                f"{self._weak} rows are left out, as they score below sensor.min_score "
                f"({self._settings.min_score:g})"
            )

    def _visdrone(self) -> str:
        """Name the second class of people that VisDrone has, if that may have been left out."""
        first = {SensingSettings().classes: 0, "1": 1}.get(self._settings.classes)
        if first is None or str(first + 1) not in self._others:
            return ""
        return (
            f". In a model trained on VisDrone, class {first + 1} is people too: set "
            f'sensor.classes to "{first},{first + 1}" in a --config file'
        )

    def _choose_classes(self) -> np.ndarray:
        names = {name.strip().lower() for name in self._settings.classes.split(",")} - {""}
        found = set(self._labels) - _UNSET
        if not (names and found):
            return np.ones(len(self._labels), bool)
        usual = self._settings.classes == SensingSettings().classes
        wanted = found & (names | _PEOPLE if "person" in names else names)
        fault = f"no row's class ({_some(sorted(found))}) is in sensor.classes"
        if not wanted and usual and (wanted := found - _OTHERS):
            self._warn(f"{fault}, so every row of {_some(sorted(wanted))} counts as a person")
        if not wanted:
            raise InputError(f"{fault} ({self._settings.classes}); set it in a --config file")
        return np.array([label in _UNSET or label in wanted for label in self._labels])


def _some(names: list[str]) -> str:
    return ", ".join(name[:20] for name in names[:_SHOWN]) + ", ..." * (len(names) > _SHOWN)
