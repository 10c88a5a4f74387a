"""Put the frames of several sensors back in the order of their stamps.

Each step takes at most one frame from each sensor, so steps come at about the rate of the fastest,
however many sensors there are. A step waits for a frame only as long as that sensor's frames have
lately taken, and never for a link that is down.
"""

from __future__ import annotations

import math
from collections import Counter

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.fusion.outliers import common_delay
from crowd_tracker.tracking.fusion.overlap import MEMORY
from crowd_tracker.tracking.fusion.sensor import CLOCK_TOLERANCE, Sensor, agree

_WINDOW = 0.95  # of a period. A step spans less than one, lest it reach a sensor's next frame.


class Timeline:
    """The sensors' queues, and the clock that they agree on.

    Attributes:
        time: The newest stamp that a step has taken.
        clock_faults: Why a sensor's frames are refused, for each one whose delay is steadily off.
        unused: The frames of each sensor that came too late, twice, or with a wild stamp.
        restarts: How often time has begun anew.
    """

    def __init__(self) -> None:
        self.sensors: dict[str, Sensor] = {}
        self.time = -math.inf
        self.clock_faults: dict[Sensor, str] = {}
        self.unused: Counter[str] = Counter()
        self.restarts = 0
        self._delay = math.nan

    def add(self, name: str, frame: Frame, now: float) -> None:
        """Take a frame that was received at ``now``."""
        if name not in self.sensors:
            self.sensors[name] = Sensor(name)
        sensor = self.sensors[name]
        rewound = now < sensor.heard - CLOCK_TOLERANCE
        sensor.hear(frame.time, now, self._delay)
        if len(self.sensors) == 1:
            # With no other clock to compare, its stamps are taken as a plain tracker takes them.
            self._delay = sensor.delay = now - frame.time
            rewound = frame.time < sensor.newest - CLOCK_TOLERANCE
        before, self._delay = self._delay, self._vote(now)
        if rewound or abs(self._delay - before) > CLOCK_TOLERANCE:
            self._restart(now)
        self.clock_faults.pop(sensor, None)
        if not self._is_timely(sensor, sensor.delay):
            self.clock_faults[sensor] = _clock_fault(sensor.delay - self._delay)
        elif frame.time > sensor.newest and self._is_timely(sensor, now - frame.time):
            sensor.queue(frame, now)
        else:
            self.unused[name] += 1

    def step(self, now: float) -> list[tuple[Sensor, Frame]]:
        """Return the sensors' next frames, or none if their time has not come."""
        heads = {
            sensor: next(frame.time for frame in sensor.waiting if frame.time > self.time)
            for sensor in self.sensors.values()
            if sensor.waiting and sensor.newest > self.time
        }
        if not heads:
            return []
        end = min(time + _WINDOW * sensor.period for sensor, time in heads.items())
        others = (
            one
            for one in self.sensors.values()
            if one not in heads and agree(one.delay, self._delay)
        )
        if any(sensor.is_awaited(end, now) for sensor in others):
            return []
        self.time = max(time for time in heads.values() if time <= end)
        taken = []
        for sensor in self.sensors.values():
            due = []
            while sensor.waiting and sensor.waiting[0].time <= self.time:
                due.append(sensor.waiting.popleft())
            if due:
                taken.append((sensor, due[-1]))
                self.unused[sensor.name] += len(due) - 1
        return taken

    def _is_timely(self, sensor: Sensor, delay: float) -> bool:
        """A slow detector may take a whole period over a frame, which is used when it comes."""
        return -CLOCK_TOLERANCE <= delay - self._delay <= CLOCK_TOLERANCE + sensor.period

    def _vote(self, now: float) -> float:
        """A silent sensor keeps its vote for a while, so that an outlier cannot take over."""
        delays, absent = [], 0
        for sensor in sorted(self.sensors.values(), key=lambda sensor: -sensor.heard):
            if now - sensor.heard <= sensor.hold:
                delays.append(sensor.delay)
            elif now - sensor.heard <= MEMORY and sensor not in self.clock_faults:
                absent += 1
        return common_delay(delays, self._delay, absent)

    def _restart(self, now: float) -> None:
        self.time, self.restarts = -math.inf, self.restarts + 1
        for sensor in self.sensors.values():
            sensor.forget_frames()
            sensor.heard = min(sensor.heard, now)


def _clock_fault(late: float) -> str:
    if late < 0:
        return f"its clock is {-late:.1f} s ahead of the others; synchronise the clocks"
    cause = f"its clock is {late:.1f} s behind the others, or its link is that slow"
    return f"{cause}; synchronise the clocks, and check the link"
