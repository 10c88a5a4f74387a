import numpy as np
import pytest
from scipy.spatial import cKDTree

from crowd_tracker.simulation.fleet import ORIGINS, Fleet
from crowd_tracker.simulation.settings import SimulatorSettings


def test_each_uav_reports_late_in_its_own_frame_and_one_link_drops():
    scenes = list(Fleet(SimulatorSettings(scenario="fleet", rate=2.0, duration=50.0)))
    for uav in Fleet.uavs:
        own = [
            (one, seen) for one in scenes for seen in one.delivered if seen.sensor_id == uav.name
        ]
        assert all(uav.delay <= one.frame.time - seen.frame.time <= 0.5 for one, seen in own)
        gap = np.diff([seen.frame.time for _, seen in own]).max()
        assert gap == pytest.approx(10.5 if uav.name == "uav3" else 0.5)
        first = own[0][1]
        points = ORIGINS["uav1"].to_local(first.origin.to_geodetic(first.frame.points))
        assert np.median(cKDTree(scenes[0].people).query(points - uav.error)[0]) < 0.15
