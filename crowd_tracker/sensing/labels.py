"""Tell people from other things by a detector's classes and scores."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.settings import SensingSettings


class Labels:
    """The filters ``sensor.classes`` and ``sensor.min_score``.

    Attributes:
        others: How many things of other classes scored high enough. They count towards a cap.
    """

    def __init__(self, settings: SensingSettings, drops: Drops) -> None:
        self._settings, self._drops = settings, drops
        self.wanted = {name.strip().lower() for name in settings.classes.split(",")} - {""}
        self.others = 0

    def keep(self, names: ArrayLike, scores: ArrayLike) -> np.ndarray:
        """Return which of ``(N,)`` detections are people, and count the others as dropped.

        An empty class or a score of 0 was left unset, and is no evidence against a person.
        """
        classes, scores = np.asarray(names, object).tolist(), np.asarray(scores, float)
        others = {name for name in set(classes) if not self._is_person(name)}
        other = np.zeros(len(classes), bool)
        if others:
            other[:] = [name in others for name in classes]
            first = str(classes[other.argmax()]).strip().lower()
            explanation = f"the class {first!r} is not in sensor.classes ({self._settings.classes})"
            self._drops.add("other_class_points", explanation, int(other.sum()))
        weak = (scores != 0) & ~(scores >= self._settings.min_score)
        self.others = int(np.count_nonzero(other & ~weak))
        weak &= ~other
        self._drops.add("low_score_points", "a detection scores below sensor.min_score", weak.sum())
        return ~(other | weak)

    def _is_person(self, name: object) -> bool:
        return not self.wanted or str(name).strip().lower() in {"", *self.wanted}
