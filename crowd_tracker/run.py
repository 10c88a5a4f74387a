"""One run, from its first frame to its last: for the nodes, for ``track`` and for Python alike."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from time import perf_counter

from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.result import Result, SensorView, views_of
from crowd_tracker.sensing.drops import Refusal
from crowd_tracker.sensing.earth import parse_origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.station import Combined
from crowd_tracker.site.monitor import SiteMonitor
from crowd_tracker.site.results import SiteState
from crowd_tracker.summary import Summary
from crowd_tracker.tracking.frame import Coverage, Frame
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.tracker import StaleFrameError, Tracker
from crowd_tracker.tracking.trust import GOOD, NO_FRAMES, STALE_AFTER, Trust, worst

# The seconds without a frame after which a sensor is lost. The half second is for a late frame.
LOST_AFTER = STALE_AFTER + 0.5
HOLD_PERIOD = 1.0  # s between the held answers
LONE_SENSOR = "detector"  # The name of a sensor that is not one of several.
_MOST_HOLDS = 7200  # in one gap of a recording, so that a stamp years ahead costs little


class Run:
    """A tracker and the site that it watches.

    Args:
        config: The parameters. ``None`` takes the defaults.
        site: The path of a site plan. Without one, there are alerts for dense spots and sensors.
        journal: The path of a file that keeps the alerts and the lines' totals through a restart.
        sensors: The names of several sensors that are expected, and are lost until they are heard.

    Attributes:
        summary: What is known of the whole run. It is complete after ``finish``.
        simulated: Whether the results say that the crowd is made up.
    """

    def __init__(
        self,
        config: Config | None = None,
        site: str | os.PathLike[str] | None = None,
        journal: str | os.PathLike[str] | None = None,
        sensors: Sequence[str] = (),
    ) -> None:
        self._config = config = config or Config()
        self._tracker, plan = Tracker(config.tracker), None
        if site:
            from crowd_tracker.site.reading import read_plan

            plan = read_plan(site)
        self._site = SiteMonitor(self._tracker, plan, config.alerts, journal)
        self.summary = Summary()
        self._origin = parse_origin(config.sensor.origin)
        self._seen = Observation(Frame(0.0, ()), 0, "", "", 0.0, self._origin)
        self._started = False
        self._stray_frame_id: str | None = None
        self._seen_at = -math.inf
        self._expected = tuple(sensors)
        # A sensor that was lost before a restart is lost until it is heard.
        lost = [one.name for one in self.site.alerts if one.kind == "sensor" and one.end is None]
        self._awaited, self._left = {*sensors, *lost}, set[str]()
        self._sensors = _unheard([*sensors, *lost])
        self.simulated = False

    @property
    def site(self) -> SiteState:
        """The latest state of the zones, the lines and the alerts."""
        return self._site.state

    def step(self, given: Frame | Observation | Combined) -> Result:
        """Take in one frame. The tracker starts afresh when all on the ground has seemed to jump.

        Raises:
            InputError: The stamp is not newer than the last, or this is the first frame in other
                coordinates. The run is unchanged.
        """
        seen, views, afresh = self._unpacked(given)
        afresh = afresh or self._has_jumped(seen)
        if afresh:
            self._tracker.reset()
        began = perf_counter()
        try:
            estimate = self._tracker.step(seen.frame)
        except StaleFrameError as error:
            raise self._refusal("stale_stamp", str(error)) from None
        step_time = perf_counter() - began
        afresh = afresh or (self._started and estimate.time < self._seen.frame.time)
        self._seen_at = -math.inf if afresh else self._seen_at
        self._seen, self._started, self._stray_frame_id = seen, True, None
        self._note_sensors(estimate, views, given.sensors if isinstance(given, Combined) else None)
        return self._result(seen, estimate, views, afresh, step_time)

    def hold(self, time: float) -> Result:
        """Return the last answer as it stands at a later stamp, when no frame has come since."""
        frame = Frame(time, (), trust=NO_FRAMES, blind=True)
        if self._started and time < (last := self._seen.frame.time):
            raise InputError(f"the answer of {last} s cannot be held at an earlier time, {time} s")
        seen = dataclasses.replace(self._seen, frame=frame, stamp_ns=round(time * SECOND))
        return self._result(seen, self._tracker.hold(time), None)

    def play(self, frames: Iterable[Frame | Observation | Combined]) -> Iterator[Result]:
        """Yield the answers to a recording, with held ones in its gaps, as a live node gives them.

        Frames that are refused are left out, and ``finish`` tells of them.
        """
        holds = 0
        for given in frames:
            time, first = self._unpacked(given)[0].frame.time, self._seen.frame.time + LOST_AFTER
            while self._started and holds < _MOST_HOLDS and first + holds * HOLD_PERIOD < time:
                yield self.hold(first + holds * HOLD_PERIOD)
                holds += 1
            try:
                result, holds = self.step(given), 0
            except Refusal:
                continue
            yield result

    def acknowledge(self, alert_id: int) -> SiteState:
        """Note that somebody knows of an alert, or with 0 of all. An unknown id is refused."""
        state = self._site.acknowledge(alert_id)
        self.summary.add_alerts(state.changes)
        return state

    def reset(self) -> None:
        """Forget the crowds, the ground and the sensors. The alerts and the lines' totals stay."""
        self._tracker.reset()
        self._started, self._seen_at = False, -math.inf
        self._awaited, self._left = set(self._expected), self._left | self._sensors.keys()
        self._sensors = _unheard(self._expected)

    def retune(self, config: Config) -> None:
        """Go on with other parameters."""
        self._config = config
        self._tracker.retune(config.tracker)
        self._site.retune(config.alerts)

    def finish(self) -> Summary:
        """End the run, and return its final totals, all its alerts and its warnings."""
        self.summary.close(self._site.finish(), self._config.tracker.max_crowds)
        return self.summary

    def _unpacked(
        self, given: Frame | Observation | Combined
    ) -> tuple[Observation, tuple[SensorView, ...], bool]:
        """Return the observation, the sensors in it, and whether a station asks to start afresh."""
        if isinstance(given, Combined):
            views = tuple(SensorView(*part) for part in given.parts)
            return given.observation, views, given.afresh
        if isinstance(given, Frame):
            stamp_ns = round(given.time * SECOND)
            given = Observation(given, stamp_ns, "", given.sensor, 0.0, self._origin)
        return given, tuple(views_of(given.frame, given.sensor_id)), False

    def _has_jumped(self, seen: Observation) -> bool:
        """Refuse a stray frame in other coordinates. They have changed when the next one agrees."""
        if not self._started:
            return False
        before, now = self._seen.frame_id, seen.frame_id
        if now not in (before, self._stray_frame_id):
            self._stray_frame_id = now
            raise self._refusal(
                "other_frame", f"measurements in '{now}' follow those in '{before}'"
            )
        return now != before or seen.resets != self._seen.resets

    def _refusal(self, reason: str, explanation: str) -> Refusal:
        self.summary.refused[reason] += 1
        return Refusal(reason, explanation)

    def _note_sensors(
        self, estimate: Estimate, views: Sequence[SensorView], trusts: Mapping[str, Trust] | None
    ) -> None:
        """Note what each sensor saw. Only a station gives ``trusts``, and a lone sensor none."""
        time, ground, before = estimate.time, estimate.ground, self._sensors
        # The tracker may have found a frame blind that did not say so.
        if ground.present if ground else not self._seen.frame.blind:
            self._seen_at = time
        if trusts is None:
            lone = Coverage(LONE_SENSOR, views[0].footprint, self._seen_at, estimate.trust)
            self._sensors = {LONE_SENSOR: lone}
            return
        self._awaited -= {LONE_SENSOR, *trusts}
        known = _unheard(list(trusts)) | before
        known |= {one.name: Coverage(one.name, one.footprint, time - one.age) for one in views}
        # A doubt that no one sensor explains falls on all whose detections were used.
        explained = not all(trust.good for trust in trusts.values())
        verdicts = {} if explained else {one.name: estimate.trust for one in views}
        self._sensors = {
            name: one._replace(trust=worst(trusts[name], verdicts.get(name, GOOD)))
            if name in trusts
            else one
            for name, one in known.items()
            if name in trusts or name in self._awaited
        }
        self._left |= before.keys() - self._sensors.keys()

    def _result(
        self,
        seen: Observation,
        estimate: Estimate,
        views: tuple[SensorView, ...] | None,
        afresh: bool = False,
        step_time: float = 0.0,
    ) -> Result:
        time, held = estimate.time, views is None
        sensors = tuple(self._sensors.values())
        if held:
            sensors = tuple(one._replace(trust=NO_FRAMES) for one in sensors)
        # The alert of a sensor that is no longer expected is over.
        trusts = dict.fromkeys(self._left, GOOD) | {one.sensor: one.trust for one in sensors}
        new = self._site.update(estimate, seen.origin, trusts, seen.frame.points)
        result = Result(
            seen,
            estimate,
            self.site,
            site_is_new=new is not None,
            held=held,
            afresh=afresh,
            age=time - self._seen_at,
            views=views or (),
            sensors=sensors,
            coverage=estimate.ground.coverage if estimate.ground else (),
            thresholds=self._config.tracker.markers,
            simulated=self.simulated,
            step_time=step_time,
        )
        self.summary.add(result)
        return result


def _unheard(names: Sequence[str]) -> dict[str, Coverage]:
    return {name: Coverage(name, None, -math.inf, NO_FRAMES) for name in names or [LONE_SENSOR]}
