import numpy as np
import pytest

from crowd_tracker import Frame, Tracker
from crowd_tracker.site.monitor import SiteMonitor
from crowd_tracker.site.plan import Line, Plan, Zone


class Watch:
    """A tracker and a monitor that are shown exact people twice a second."""

    @staticmethod
    def box(west, south, east, north):
        return np.array(
            [(west, south), (east, south), (east, north), (west, north), (west, south)], float
        )

    @classmethod
    def zone(cls, name, *bounds, **properties):
        return Zone(name, ((cls.box(*bounds),),), **properties)

    @staticmethod
    def crowd(west, south, columns, rows, density):
        grid = np.mgrid[:columns, :rows].reshape(2, -1).T
        return (grid + 0.5) / np.sqrt(density) + (west, south)

    def __init__(self, *features, time=0.0, changes=None, **arguments):
        zones, lines = (tuple(f for f in features if isinstance(f, kind)) for kind in (Zone, Line))
        self.tracker = Tracker()
        self.tracker.retune(
            self.tracker.settings.updated({"crowd.detection_probability": 1, **(changes or {})})
        )
        self.monitor = SiteMonitor(self.tracker, Plan(zones, lines), **arguments)
        self.time, self.origin, self.changes = time, None, []
        self.noise = np.random.default_rng(0)

    def show(self, seconds, people, view=(-20, -20, 20, 20), **frame):
        """Return the states. ``people`` may depend on the time, and ``None`` is a lost link."""
        states = []
        for _ in range(round(2 * seconds)):
            if people is None:
                points = np.empty((0, 2))
                estimate = self.tracker.hold(self.time)
            else:
                points = people(self.time) if callable(people) else people
                points = np.reshape(points, (-1, 2))
                points = points[((points > view[:2]) & (points < view[2:])).all(axis=1)]
                points = points + self.noise.normal(0, 0.01, points.shape)
                footprint = self.box(*view)[:4]
                estimate = self.tracker.step(Frame(self.time, points, 0.1, footprint, **frame))
            states.append(self.monitor.update(estimate, self.origin, detections=points))
            self.time += 0.5
        states = list(filter(None, states))
        self.changes += [alert for state in states for alert in state.changes]
        return states

    def levels(self, *arguments, **keywords):
        return [state.zones[0].level for state in self.show(*arguments, **keywords)]

    def alerts(self, kind):
        return [alert for alert in self.monitor.state.alerts if alert.kind == kind]


@pytest.fixture
def site():
    return Watch
