"""Count what is dropped, and say why once."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable

from crowd_tracker.errors import InputError

_LOG = logging.getLogger("crowd_tracker")


class Refusal(InputError):
    """A message cannot be used. ``reason`` is the short name under which it is counted."""

    def __init__(self, reason: str, explanation: str) -> None:
        super().__init__(explanation)
        self.reason = reason


class Drops:
    """The tally by reason. A reason that ends in ``_points`` counts points, any other messages.

    ``harmless`` is the part of ``counts`` that a sound sensor gives too, however large it is.
    ``warn`` hears what the user should act on, and ``inform`` what went as it should.
    """

    def __init__(
        self, warn: Callable[[str], None], inform: Callable[[str], object] = _LOG.info
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.harmless: Counter[str] = Counter()
        self.explanations: dict[str, str] = {}
        self._warn, self._inform = warn, inform
        self._told: set[str] = set()

    def tell(self, subject: str, text: str) -> None:
        """Warn, unless there has been a warning on this subject."""
        if subject not in self._told:
            self._told.add(subject)
            self._warn(text)

    def note(self, subject: str, text: str) -> None:
        """Say what was found or chosen, unless this subject has come up before."""
        if subject not in self._told:
            self._told.add(subject)
            self._inform(text)

    def add(self, reason: str, explanation: str, count: int = 1) -> None:
        if count:
            self.counts[reason] += int(count)
            self.explanations[reason] = explanation
            self.tell(reason, f"{explanation} (dropped; counted from now on as {reason})")
