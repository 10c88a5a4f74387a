"""What is said of a whole run: its alerts, its final totals and its warnings."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from crowd_tracker.result import Result, explained
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.screening import IMPOSSIBLE_DENSITY
from crowd_tracker.site.results import Alert, SiteState
from crowd_tracker.tracking.trust import NO_FRAMES, Trust

# A table has no rows while nobody is in view, so only a long gap with a crowd in it is a fault.
_LONG_GAP = 5.0  # s
_MISSED_FRAMES = 3  # A gap must also be this many times the one before, as stills come seldom.


@dataclass
class _Doubt:
    """The first verdict of one kind on a sensor, its time, and the seconds that all such lasted."""

    trust: Trust
    start: float
    duration: float = 0.0


class Summary:
    """Takes every result of a run.

    Attributes:
        site: The last state of the zones and the lines.
        warnings: What went wrong in the run. They are there once it is finished.
        frames, unplaced: How many frames were tracked, and how many of them had no origin.
        origin: The last origin that a frame had.
        refused: The frames that were left out, by reason.
    """

    def __init__(self) -> None:
        self.site = SiteState(0.0)
        self.warnings: list[str] = []
        self.refused: Counter[str] = Counter()
        self._alerts: dict[int, Alert] = {}
        self._doubts: dict[tuple[str, str], _Doubt] = {}
        self._frame_ids: dict[str, None] = {}
        self.origin: Origin | None = None
        self.frames = self.unplaced = self._with_crowds = self._with_left_out = 0
        self._densest = self._most_left_out = 0.0
        self._time = self._frame_time = self._long_gap = math.inf

    @property
    def alerts(self) -> list[Alert]:
        """Every alert of the run, in the order in which they were raised."""
        return [alert for _, alert in sorted(self._alerts.items())]

    def warnings_after(self, said: Sequence[str]) -> list[str]:
        """Return the ``warnings`` without the cures that have been ``said`` already."""
        warnings = self.warnings
        for cure in {doubt.trust.cure for doubt in self._doubts.values()}:
            if cure and any(cure in sentence for sentence in said):
                warnings = [warning.replace(f"; {cure}", "") for warning in warnings]
        return warnings

    def add(self, result: Result) -> None:
        """Take the next result."""
        estimate = result.estimate
        elapsed, self._time = max(result.time - self._time, 0.0), result.time
        if result.site_is_new:
            self.add_alerts(result.site.changes)
        for name, _, seen_at, trust in result.sensors:
            short_gap = result.time - seen_at < self._long_gap or math.isinf(seen_at)
            if not (trust.good or (trust == NO_FRAMES and (short_gap or not estimate.crowds))):
                doubt = _Doubt(trust, seen_at if trust == NO_FRAMES else result.time)
                self._doubts.setdefault((name, kind_of(trust.reason)), doubt).duration += elapsed
        if result.held:
            return
        period, self._frame_time = abs(result.time - self._frame_time), result.time
        self._long_gap = max(_LONG_GAP, _MISSED_FRAMES * period)
        self._frame_ids[result.seen.frame_id] = None
        self.frames += 1
        self.unplaced += result.seen.origin is None
        self.origin = result.seen.origin or self.origin
        self._with_crowds += bool(estimate.crowds)
        self._with_left_out += estimate.people_left_out > 0
        self._most_left_out = max(self._most_left_out, estimate.people_left_out)
        self._densest = max([self._densest, *(crowd.density for crowd in estimate.crowds)])

    def add_alerts(self, alerts: Iterable[Alert]) -> None:
        """Take alerts that are new or have changed."""
        self._alerts |= {alert.id: alert for alert in alerts}

    def close(self, site: SiteState, max_crowds: int) -> None:
        """Take the site's last state, and word the warnings."""
        self.site = site
        self.add_alerts([*site.changes, *site.alerts])
        self.warnings.clear()
        say = self.warnings.append
        for (name, _), doubt in self._doubts.items():
            say(f"{name}, first at t = {doubt.start:.1f} s, is {explained(doubt.trust)}")
            if doubt.trust != NO_FRAMES:
                self.warnings[-1] += f" ({doubt.duration:.1f} s in all)"
        names = list(self._frame_ids)
        for before, after in zip(names, names[1:], strict=False):
            say(f"the frame changes from '{before}' to '{after}': starting afresh")
        if strays := self.refused["other_frame"] - max(len(names) - 1, 0):
            say(f"{_frames(strays)} left out, as the next was not in the same coordinates")
        if self._densest > IMPOSSIBLE_DENSITY:
            say(
                f"a crowd of {self._densest:.0f} people per m² is impossible, so the scale is "
                "wrong, or the input has many points for each person; check the units, the "
                "image's size or a density map's sum, and for a lidar or a scanner, "
                "set sensor.cloud.content: lidar"
            )
        if stale := self.refused["stale_stamp"]:
            say(f"{stale} frames were left out, as their stamps repeat or run backwards")
        if not self._with_crowds:
            say(f"no crowd was found in {_frames(self.frames)}")
        if self._with_left_out:
            people = left_out_warning(self._most_left_out, max_crowds)
            say(f"in {_frames(self._with_left_out)}, up to {people} with --max-crowds")


def alert_news(alert: Alert) -> str:
    """Return the line of a log that tells of an alert's latest change."""
    states = ["ended"] * (alert.end is not None) + ["acknowledged"] * alert.acknowledged
    return f"alert {alert.id}{' ' * bool(states)}{' and '.join(states)}: {alert.text}"


def kind_of(sentence: str) -> str:
    """Return a sentence without its figures, so that it is not said again for each new value."""
    return re.sub(r"(?<!\w)\d[\d.,]*", "", sentence)


def left_out_warning(people: float, max_crowds: int) -> str:
    """Return what a node and a replay say when ``max_crowds`` bites."""
    return (
        f"{people:.0f} people are left out, as there are more crowds than max_crowds "
        f"({max_crowds}); raise it"
    )


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"
