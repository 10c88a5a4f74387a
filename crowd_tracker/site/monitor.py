"""The one object that a run calls: estimates in, and the state of the site out, once a second."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site import causes
from crowd_tracker.site.alerts import Alerts, Cause
from crowd_tracker.site.forecast import Forecaster
from crowd_tracker.site.journal import Journal
from crowd_tracker.site.lines import Lines
from crowd_tracker.site.placing import in_tracking_frame, with_thresholds
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.results import Alert, SiteState, ZoneState
from crowd_tracker.site.settings import SiteSettings
from crowd_tracker.site.sight import OTHER_CLOCK, Views
from crowd_tracker.site.zones import DANGER, Readings, Zones, unknown_zone
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.tracker import Tracker
from crowd_tracker.tracking.trust import Trust

_ORIGIN_MOVED = 0.1  # m, from which the plan is placed again
_FAR = 2000.0  # m from all that the flight has seen, at which a plan is another site's
_RESTART = 5.0  # s; a stamp further back is a new recording, and not a frame after a held answer


class SiteMonitor:
    """Watches the zones and lines of a plan, and raises alerts. Without a plan it only alerts.

    Args:
        tracker: It is told the lines to count, and gives the default thresholds.
        journal: A file in which the alerts and the lines' totals outlive this process.

    Attributes:
        state: The latest state.
    """

    def __init__(
        self,
        tracker: Tracker,
        plan: Plan | None = None,
        settings: SiteSettings | None = None,
        journal: str | os.PathLike[str] | None = None,
    ) -> None:
        self._tracker, self._plan = tracker, plan or Plan()
        self._settings = settings or SiteSettings()
        self._journal = kept = Journal(journal) if journal else None
        self._alerts = Alerts(kept.alerts.values() if kept else ())
        totals, since = (kept.lines, kept.time) if kept else ({}, None)
        self._lines = Lines(self._plan.lines, totals, since)
        self._spots, self._sensors = causes.SpotCauses(), causes.SensorCauses()
        self._origin, self._levels = kept.origin if kept else None, tracker.settings.markers
        self._last: Estimate | None = None
        self._detections: np.ndarray | None = None
        self._forecaster, self._second = Forecaster(len(self._plan.zones)), -math.inf
        self._place_plan()
        self.state = SiteState(math.nan)
        self._report(math.nan, zones=self._unknown_zones(), lines=self._lines.unwatched())

    def retune(self, settings: SiteSettings) -> None:
        """Go on with new settings."""
        self._settings = settings

    def update(
        self,
        estimate: Estimate,
        origin: Origin | None = None,
        sensors: Mapping[str, Trust] | None = None,
        detections: np.ndarray | None = None,
    ) -> SiteState | None:
        """Take in every estimate, held ones too. The first of each second gives a new state.

        Args:
            origin: The tracking frame's place on Earth, which a plan in degrees needs.
            sensors: Each sensor's trust by its name. ``None`` is one sensor, with the estimate's.
            detections: ``(N, 2)`` those of the estimate's frame. A view with none is in doubt.
        """
        time, self._last = estimate.time, estimate
        self._lines.add(estimate)
        if estimate.ground and estimate.ground.present:
            self._detections = detections
        if self._second > -math.inf and not -_RESTART <= time - self._second <= OTHER_CLOCK:
            self._second, self._sensors = -math.inf, causes.SensorCauses()
            self._forecaster = Forecaster(len(self._plan.zones))
            self._place_plan()
        if time < self._second + 1:
            return None
        self._second = math.floor(time)
        self._follow(origin)
        self._check_distance(estimate)
        views = Views(estimate.ground, time, self._detections)
        trusts = {"": estimate.trust} if sensors is None else sensors
        found: dict[Hashable, Cause] = self._sensors.update(time, trusts)
        spots = [spot for spot in estimate.dense_spots if spot.level == "danger"]
        zones, now = None if self._problem else self._zones, None
        if zones:
            weight = 1 / self._tracker.settings.crowd.detection_probability
            now = zones.read(estimate, views, self._settings, weight)
            trend, forecasts = self._forecast(time, zones, now)
            found |= causes.zone_causes(zones, now, forecasts)
            spots = spots and causes.outside_zones(spots, zones, now)
            states = zones.states(now, trend, forecasts)
        else:
            states = self._unknown_zones()
        found |= self._spots.update(spots, self._alerts.lasting)

        def is_gone(alert: Alert, was_gone: bool) -> bool:
            if causes.is_at_spot(alert):
                return causes.is_gone_at_spot(alert, views, was_gone)
            if alert.kind == "sensor" and alert.name in trusts:
                return True
            if alert.kind != "sensor" and any(zone.name == alert.name for zone in self._plan.zones):
                return bool(zones and now and causes.is_gone_in_zone(alert, zones, now))
            # Its zone or sensor was an earlier run's, so only a person can say that it is over.
            return alert.acknowledged

        self._alerts.update(time, found, is_gone, self._settings)
        lines = self._lines.states(time, Views(None, time) if self._problem else views)
        return self._report(time, zones=states, lines=lines)

    def acknowledge(self, alert_id: int) -> SiteState:
        """Mark an alert as acknowledged, or all of them for 0, and return the new state."""
        self._alerts.acknowledge(alert_id)
        return self._report(self.state.time)

    def finish(self) -> SiteState:
        """Return the state with the last totals, and close the journal.

        No alert ends by this, but each has the place and the text of its worst moment.
        """
        if last := self._last:
            views = Views(None if self._problem else last.ground, last.time)
            self._report(last.time, lines=self._lines.states(last.time, views))
        if self._journal:
            self._journal.close()
        self._journal = self._last = None
        alerts = tuple(map(self._alerts.at_its_worst, self.state.alerts))
        self.state = self.state._replace(alerts=alerts)
        return self.state

    def _follow(self, origin: Origin | None) -> None:
        """Place the plan again when the origin or the tracker's thresholds have changed."""
        before, levels = self._origin, self._tracker.settings.markers
        moved = origin is not None and origin != before
        if moved and origin and before:
            moved = np.abs(origin.to_local(before[:2])).max() > _ORIGIN_MOVED
            if moved:
                self._alerts.move(lambda *xy: origin.to_local(before.to_geodetic(xy))[0].tolist())
        if moved or levels != self._levels:
            self._origin, self._levels = origin if moved else before, levels
            self._place_plan()

    def _place_plan(self) -> None:
        self._placed: Plan | None = None
        self._zones: Zones | None = None
        self._problem, self._near = "", False
        if not (self._plan.zones or self._plan.lines):
            return
        try:
            if self._tracker.settings.filter.endswith("_printed"):
                raise InputError("a printed filter cannot watch a site plan; use the filter box")
            self._placed = with_thresholds(
                in_tracking_frame(self._plan, self._origin), self._levels
            )
        except InputError as error:
            self._problem = str(error)
        placed = self._placed or Plan()
        self._tracker.count_crossings([part for line in placed.lines for part in line.parts])
        self._lines.place(placed.lines)
        if placed.zones:
            self._zones = Zones(placed.zones)
            for alert in self._alerts.lasting.values():
                if alert.kind != "sensor" and alert.name in self._zones.names:
                    danger = complex(alert.x, alert.y) if alert.kind == "danger" else None
                    self._zones.resume(alert.name, danger)

    def _check_distance(self, estimate: Estimate) -> None:
        """Until the flight has come near the plan, name the plan as far from it."""
        if self._near or not (self._placed and (ground := estimate.ground)):
            return
        views = [as_complex(one.footprint) for one in ground.coverage if one.footprint is not None]
        seen = np.concatenate([ground.cells.place, *views[:1]])
        if len(seen):
            distance, name = min(
                (np.abs(as_complex(points) - seen.mean()).min(), name)
                for name, points in self._placed.outlines()
            )
            self._near = distance <= _FAR + np.abs(seen - seen.mean()).max()
            self._problem = (
                ""
                if self._near
                else f"the site plan's nearest feature, {name!r}, lies {distance / 1000:,.1f} km "
                "from the flight; check that it is this site's plan, and check the origin"
            )

    def _forecast(self, time: float, zones: Zones, now: Readings) -> tuple[np.ndarray, np.ndarray]:
        fresh = now.watched & (now.fraction_in_view >= self._settings.least_seen)
        figures = np.where(fresh, [now.peak, now.count, *now.speeds], math.nan)
        # A zone in danger needs no forecast of it, even when its peak dips.
        limits = np.array(
            [np.where(now.level == DANGER, math.nan, zones.thresholds[1]), zones.capacity]
        )
        return self._forecaster.update(time, figures, limits, self._settings.forecast_time)

    def _unknown_zones(self) -> tuple[ZoneState, ...]:
        reason, _, cure = (self._problem or "nothing has been seen yet").partition("; ")
        return tuple(unknown_zone(z.name, Trust("stale", reason, cure)) for z in self._plan.zones)

    def _report(self, time: float, **parts: Any) -> SiteState:
        """Make the new state, which is in the journal before anybody hears of it."""
        state = self.state._replace(
            time=time,
            plan=self._placed,
            alerts=self._alerts.listed(),
            changes=self._alerts.take_changes(),
            **parts,
        )
        if self._journal:
            self._journal.write(state, self._origin)
        problem = self._problem or (self._journal.problem if self._journal else "")
        self.state = state._replace(problem=problem)
        return self.state
