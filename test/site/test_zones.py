import math

import numpy as np
import pytest

from crowd_tracker.site.plan import Line, Zone
from crowd_tracker.site.settings import SiteSettings
from crowd_tracker.site.shapes import Shapes, fault_of
from crowd_tracker.tracking.trust import Trust

AWAY = (100, 100, 140, 140)
DOUBT = Trust("doubtful", "it is dusk", "land")


def test_zones_with_holes_and_overlaps_count_their_own_people(site):
    ring = Zone("ring", ((site.box(0, 0, 6, 6), site.box(2, 2, 4, 4)),), capacity=64)
    watch = site(ring, site.zone("half", 0, 0, 3, 6), site.zone("empty", 10, 10, 15, 15))
    ring, half, empty = watch.show(3, site.crowd(0, 0, 6, 6, 1))[-1].zones
    assert (ring.count, half.count, empty.count) == pytest.approx((32, 18, 0), abs=0.5)
    assert (ring.occupancy, ring.mean_density, ring.peak_density) == pytest.approx((0.5, 1, 1), 0.1)
    assert (empty.level, empty.fraction_seen, empty.age, empty.trust.good) == ("normal", 1, 0, True)


def test_a_zone_has_the_flow_of_its_people_and_its_own_thresholds(site):
    zones = site.zone("a", -9, -9, 9, 9), site.zone("b", -9, -9, 9, 9, danger_density=0.8)
    people = site.crowd(0, -4, 5, 5, 1)
    usual, strict = site(*zones).show(5, lambda t: people + (0, 0.6 * t))[-1].zones
    assert (usual.flow_x, usual.flow_y) == pytest.approx((0, 0.6), abs=0.1)
    assert (usual.level, strict.level) == ("normal", "danger")


@pytest.mark.parametrize("offset", [0.0, 0.25])
@pytest.mark.parametrize("rows", [3, 6])
def test_a_walled_passage_is_measured_on_its_own_floor(site, rows, offset):
    width, turn = rows / math.sqrt(7), np.array([[0.8, 0.6], [-0.6, 0.8]])
    floor = site.box(0, 0, 21 / math.sqrt(7), width) @ turn
    behind_the_wall = site.crowd(0, width + 0.5, 12, 3, 3)
    people = np.vstack([site.crowd(0, -offset, 21, rows, 7), behind_the_wall]) @ turn
    (zone,) = site(Zone("passage", ((floor,),), walled=True)).show(4, people)[-1].zones
    assert (zone.mean_density, zone.peak_density) == pytest.approx((7, 7), rel=0.1)


def test_the_floors_share_of_the_kernel_is_exact(site):
    strip = Zone("a", ((site.box(-50, -1.5, 50, 1.5)[::-1], site.box(-40, -0.5, 40, 0.5)),))
    shares = Shapes([strip]).floor_share(0, np.array([0, 45, 50 + 1.5j]))
    assert shares == pytest.approx([math.erf(1.5) - math.erf(0.5), math.erf(1.5), 0.25], abs=1e-4)


@pytest.mark.parametrize("memory", [5, 30])
@pytest.mark.parametrize("loss", ["turned away", "link lost", "reset", "in doubt"])
def test_a_danger_that_is_not_seen_holds_and_then_is_unknown(site, loss, memory):
    watch = site(site.zone("a", -1, -1, 5, 5), changes={"crowd.coast_time": memory})
    crush = site.crowd(0, 0, 8, 8, 5)
    assert watch.levels(4, crush) == ["danger"] * 4
    if loss == "reset":
        watch.tracker.reset()
    if loss == "in doubt":
        levels = watch.levels(34, crush[::7], trust=DOUBT)
    else:
        levels = watch.levels(34, None if loss == "link lost" else (), AWAY)
    assert levels[:29] == ["danger"] * 29
    assert levels[31:] == ["unknown"] * 3
    assert [alert.end for alert in watch.alerts("danger")] == [None]
    watch.tracker.reset()
    assert watch.levels(5, crush[::7])[-1] == "normal"


def test_a_crush_in_a_small_unseen_corner_keeps_a_zone_from_normal(site):
    watch = site(site.zone("a", -20, -20, 20, 20), settings=SiteSettings(unseen_time=3))
    watch.show(2, site.crowd(17, 17, 6, 6, 6))
    (zone,) = watch.show(6, [(0, 0)], (-20, -20, 20, 16.9))[-1].zones
    assert zone.fraction_seen > 0.9
    assert (zone.level, zone.trust.state) == ("unknown", "stale")


def test_a_crush_that_walks_into_a_zones_unseen_strip_stays_a_danger(site):
    watch, crush = site(site.zone("a", -20, -5, 22, 5)), site.crowd(15, 0, 8, 8, 6)
    levels = watch.levels(25, lambda t: [(0, 0), *(crush + (min(t / 2, 5.5), 0))])
    assert set(levels) == {"danger"}
    assert [alert.end for alert in watch.alerts("danger")] == [None]


def test_a_line_at_the_rim_of_the_view_counts_as_unseen(site):
    lines = (Line(str(x), (np.array([(x, -3.0), (x, 3.0)]),)) for x in (19, 17))
    rim, inner = site(*lines).show(6, [(0, 0)])[-1].lines
    assert (rim.in_view, rim.unseen_time, inner.in_view, inner.unseen_time) == (False, 5, True, 0)


def test_a_partly_seen_zone_says_so_and_is_not_normal(site):
    watch = site(site.zone("half", 10, 0, 30, 10), site.zone("never", 50, 0, 60, 10))
    half, never = watch.show(4, site.crowd(11, 1, 4, 4, 1))[-1].zones
    assert (half.fraction_seen, half.count) == pytest.approx((0.5, 16), rel=0.1)
    assert (half.level, half.trust.reason) == ("unknown", "a part of it is out of view")
    assert (never.level, never.age, math.isnan(never.count)) == ("unknown", math.inf, True)
    assert watch.changes == []


def test_a_calm_zone_ages_out_of_view_but_is_unknown_at_once_in_doubt(site):
    watch, people = site(site.zone("a", -1, -1, 5, 5)), site.crowd(0, 0, 4, 4, 1)
    assert watch.levels(2, people, trust=DOUBT) == ["unknown"] * 2
    watch.show(3, people)
    (zone,) = watch.show(10, (), AWAY)[-1].zones
    assert (zone.level, round(zone.count), zone.trust.state) == ("normal", 16, "stale")
    assert zone.age == pytest.approx(10, abs=1)
    assert watch.levels(4, None)[-1] == "unknown"


def test_people_who_walk_from_remembered_ground_into_view_count_once(site):
    watch, people = site(site.zone("a", -15, -5, 15, 5)), site.crowd(-14, -2, 4, 4, 1)
    watch.show(4, lambda t: people + (t, 0))
    states = watch.show(12, lambda t: people + (t, 0), (-3, -20, 20, 20))
    assert max(state.zones[0].count for state in states) < 16 * 1.2


def test_a_zone_that_fits_between_the_people_of_a_crush_is_refused(site):
    assert "its area is under" in fault_of(site.zone("a", 0, 0, 0.4, 0.4))
    assert not fault_of(site.zone("a", 0, 0, 1, 1))
