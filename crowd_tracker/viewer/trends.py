"""Figures over time, for the plots. Only what was measured enters them, never what is held."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from crowd_tracker.result import Result
from crowd_tracker.site.results import SiteState, ZoneState
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.trust import NO_FRAMES, STALE_AFTER

NO_DATA = 3.0  # s without a picture, after which nothing counts as seen


def is_seen(result: Result) -> bool:
    """Tell whether a result rests on a new picture."""
    fresh = result.age <= STALE_AFTER and result.estimate.trust.state != "stale"
    return fresh and not result.held


def with_current_site(result: Result) -> Result:
    """Mark zones and lines as unseen if their topic has stopped. A warning or a danger stands."""
    site = result.site
    if (late := abs(result.time - site.time)) <= NO_DATA:
        return result
    zones = tuple(
        zone._replace(
            level="unknown" if zone.level == "normal" else zone.level,
            fraction_in_view=0.0,
            age=zone.age + late,
            trust=NO_FRAMES,
        )
        for zone in site.zones
    )
    lines = tuple(line._replace(in_view=False) for line in site.lines)
    return dataclasses.replace(result, site=site._replace(zones=zones, lines=lines))


def is_measured(zone: ZoneState) -> bool:
    """Tell whether a zone's figures come from the present view."""
    return zone.level != "unknown" and zone.fraction_in_view > 0


def ground_in_view(result: Result) -> list[np.ndarray | None]:
    """Return each sensor's latest view, if that is current. ``None`` stands for all ground."""
    if not (result.coverage or result.sensors):
        return [None]
    latest = {view.sensor: view for view in reversed(result.coverage or result.sensors)}
    return [
        view.footprint
        for view in latest.values()
        if result.time - view.time <= STALE_AFTER and view.trust.state != "stale"
    ]


def is_peak_measured(zone: ZoneState, result: Result) -> bool:
    """Tell whether a zone's densest spot is in view. One that is only remembered may be gone."""
    if not is_measured(zone):
        return False
    place = np.array([complex(zone.peak_x, zone.peak_y)])
    if zone.fraction_in_view >= 1 or np.isnan(place[0]):
        return True
    views = ground_in_view(result)
    return any(view is None or ConvexPolygon(view).depth(place)[0] >= 0 for view in views)


def densest(result: Result) -> tuple[float, float, float]:
    """Return the highest density in view with its x and y, or NaNs."""
    estimate = result.estimate
    peaks = [
        (one.peak_density, one.peak_x, one.peak_y)
        for one in estimate.crowds
        if one.age <= STALE_AFTER
    ]
    peaks += [(one.density, one.x, one.y) for one in estimate.dense_spots if one.age <= STALE_AFTER]
    peaks += [
        (one.peak_density, one.peak_x, one.peak_y)
        for one in result.site.zones
        if one.age <= STALE_AFTER
    ]
    return max((peak for peak in peaks if math.isfinite(peak[0])), default=(math.nan,) * 3)


def headline(result: Result) -> tuple[float, float]:
    """Return the people in the crowds that are in view, and the highest density there."""
    crowds = result.estimate.crowds
    counts = [crowd.count for crowd in crowds if crowd.fraction_in_view != 0]
    return sum(counts) if counts or not crowds else math.nan, densest(result)[0]


class Trends:
    """A row for each ``step`` seconds, with the highest of each figure, so that no peak is lost.

    A row holds its time, the people, the peak, each zone's count and peak, and each line's two
    rates. With over ``most_rows``, the step is doubled.

    Attributes:
        unseen: The start and the end of each time when nothing was seen.
    """

    def __init__(self, step: float, most_rows: int) -> None:
        self._step, self._most_rows = step, most_rows
        self._rows: list[tuple[float, np.ndarray]] = []
        self._site: tuple[SiteState | None, np.ndarray] = None, np.empty(0)
        self._seen_at: float | None = None
        self.unseen: list[list[float]] = []

    def add(self, time: float, result: Result) -> None:
        """Take in a result. Times must not run back."""
        seen = is_seen(result)
        self._seen_at = time if self._seen_at is None else self._seen_at
        if self.unseen and self.unseen[-1][0] == self._seen_at:
            self.unseen[-1][1] = time
        elif time - self._seen_at > NO_DATA:
            self.unseen.append([self._seen_at, time])
        if not seen:
            return
        self._seen_at = time
        if self._site[0] is not result.site:
            self._site = result.site, _site_figures(result)
        self._append(time, np.concatenate([headline(result), self._site[1]]))
        while len(self._rows) > self._most_rows:
            rows, self._rows, self._step = self._rows, [], 2 * self._step
            for row in rows:
                self._append(*row)

    def forget(self, before: float) -> None:
        """Drop what is older than a time."""
        self._rows = [row for row in self._rows if row[0] >= before]
        self.unseen = [gap for gap in self.unseen if gap[1] >= before]

    def record(self, since: float = -math.inf) -> dict[str, Any]:
        """Return the rows and the gaps from a time on, as values for JSON."""
        rows = [
            [round(time, 6), *np.where(np.isfinite(values), values.round(2), None).tolist()]  # type: ignore[call-overload]
            for time, values in self._rows
            if time >= since
        ]
        unseen = [[round(time, 6) for time in gap] for gap in self.unseen if gap[1] >= since]
        return {"step": self._step, "rows": rows, "unseen": unseen}

    def _append(self, time: float, values: np.ndarray) -> None:
        if self._rows and self._rows[-1][0] // self._step == time // self._step:
            time, earlier = self._rows.pop()
            shared = min(len(earlier), len(values))  # The plan may have been placed in between.
            values = np.concatenate([np.fmax(earlier[:shared], values[:shared]), values[shared:]])
        self._rows.append((time, values))


def _site_figures(result: Result) -> np.ndarray:
    site, unknown = result.site, (math.nan, math.nan)
    zones = [
        (
            one.count if is_measured(one) else math.nan,
            one.peak_density if is_peak_measured(one, result) else math.nan,
        )
        for one in site.zones
    ]
    lines = [
        (one.left_per_minute, one.right_per_minute) if one.in_view else unknown
        for one in site.lines
    ]
    return np.array([*zones, *lines], float).ravel()
