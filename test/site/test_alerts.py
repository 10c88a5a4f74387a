import pytest

from crowd_tracker import InputError
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Line
from crowd_tracker.site.settings import SiteSettings

QUICK = SiteSettings(unseen_time=5, clear_time=4)
AWAY = (100, 100, 140, 140)


def breathing(site, density):
    return lambda t: site.crowd(-4, -4, 8, 8, density(t))


def test_an_alert_waits_does_not_chatter_and_stays_until_it_is_acknowledged(site):
    watch = site(site.zone("a", -5, -5, 5, 5), settings=QUICK)
    watch.show(1.5, breathing(site, lambda t: 5))
    watch.show(3.5, breathing(site, lambda t: 3))
    assert watch.changes == []
    watch.show(18, breathing(site, lambda t: 3 if t % 6 > 4 and t > 9 else 5))
    watch.show(7, breathing(site, lambda t: 3))
    started, ended = watch.changes
    assert (started.id, started.kind, started.name, started.end) == (1, "danger", "a", None)
    assert (ended.start, ended.end, ended.worst) == pytest.approx((8, 27, 5), abs=1)
    assert watch.monitor.state.alerts == (ended,)
    assert watch.monitor.acknowledge(1).alerts == ()
    with pytest.raises(InputError, match="no alert with the id 2"):
        watch.monitor.acknowledge(2)


def test_a_full_zone_is_listed_while_it_lasts_though_acknowledged(site):
    watch = site(site.zone("a", -5, -5, 5, 5, capacity=20), settings=QUICK)
    watch.show(4, site.crowd(-4, -4, 5, 5, 1))
    (alert,) = watch.monitor.acknowledge(0).alerts
    assert (alert.kind, round(alert.worst), alert.acknowledged) == ("capacity", 25, True)
    watch.show(12, (), AWAY)
    assert [len(watch.alerts(kind)) for kind in ("capacity", "unseen")] == [1, 1]
    watch.show(7, site.crowd(-4, -4, 3, 3, 1))
    assert [(one.kind, one.end is None) for one in watch.monitor.state.alerts] == [
        ("unseen", False)
    ]


@pytest.mark.parametrize("zones", [[], [("elsewhere", -19, -19, -15, -15)]])
def test_each_dense_spot_outside_zones_has_one_alert_through_a_lost_link(site, zones):
    watch = site(*(site.zone(*z) for z in zones), changes={"crowd.coast_time": 3}, settings=QUICK)
    crushes = [*site.crowd(0, 0, 7, 7, 5), *site.crowd(12, 0, 7, 7, 5)]
    watch.show(4, crushes)
    watch.show(12, None)
    watch.show(7, crushes)
    dangers = sorted((round(one.x / 12), one.end) for one in watch.alerts("danger"))
    assert dangers == [(0, None), (1, None)]
    (sensor,) = watch.alerts("sensor")
    assert (sensor.start, sensor.end) == (6, 20)


@pytest.mark.parametrize(("west", "names"), [(-8, ["", "a"]), (-2, ["a"])])
def test_a_crush_beside_a_zone_in_danger_has_its_own_alert_unless_they_are_one(site, west, names):
    watch = site(site.zone("a", -9, -1, 0, 5))
    watch.show(5, [*site.crowd(west, 0, 9, 9, 5), *site.crowd(2, 0, 9, 9, 6)])
    assert sorted(one.name for one in watch.alerts("danger")) == names


@pytest.mark.parametrize("away", [3, 35])
@pytest.mark.parametrize("zones", [[], [("a", -1, -1, 5, 5)]])
def test_a_detector_that_dies_while_it_looks_away_ends_no_danger(site, zones, away):
    watch = site(*(site.zone(*z) for z in zones), settings=QUICK)
    watch.show(4, site.crowd(0, 0, 7, 7, 5))
    watch.show(away, (), AWAY)
    states = watch.show(12, ())
    assert "normal" not in {zone.level for state in states for zone in state.zones}
    assert all("nobody at all is detected" in one.text for one in watch.alerts("unseen"))
    assert [one.end for one in watch.alerts("danger")] == [None]
    watch.show(2, [(10, 10)])
    state = watch.show(5, ())[-1]
    assert all(zone.level == "normal" for zone in state.zones)
    assert [one.end is None for one in watch.alerts("danger")] == [False]


@pytest.mark.parametrize(
    ("people", "away", "level"), [(4, 3, "unknown"), (0, 3, "normal"), (0, 8, "unknown")]
)
def test_a_view_of_nobody_only_bears_out_that_a_zone_was_empty(site, people, away, level):
    watch = site(site.zone("a", -1, -1, 5, 5), settings=QUICK)
    watch.show(3, [(10, 10), *site.crowd(0, 0, people, people, 1)])
    watch.show(away, (), AWAY)
    assert watch.levels(8, ()) == [level] * 8
    assert watch.levels(2, [(10, 10)])[-1] == "normal"


def test_a_crush_does_not_read_normal_in_the_first_frame_of_a_detector_that_is_back(site):
    watch, crush = site(site.zone("a", -1, -1, 5, 5)), site.crowd(0, 0, 7, 7, 5)
    watch.show(4, crush)
    watch.show(3, (), AWAY)
    watch.show(35, ())
    assert watch.levels(3, crush) == ["unknown", "danger", "danger"]


def test_a_zone_that_is_seen_to_empty_stays_normal_though_nobody_is_left(site):
    watch, people = site(site.zone("a", 10, -1, 19, 5)), site.crowd(14, 0, 4, 4, 1)
    assert watch.levels(2, ()) == ["unknown"] * 2
    assert set(watch.levels(50, lambda t: people + (t - 2, 0))[1:]) == {"normal"}


@pytest.mark.parametrize("ends", [True, False])
def test_an_alert_follows_its_crush_and_is_at_last_told_where_it_was_worst(site, ends):
    watch = site(site.zone("a", -19, -5, 19, 9), settings=QUICK)
    watch.show(4, [*site.crowd(0, 0, 7, 7, 7), *site.crowd(12, 0, 7, 7, 5)])
    watch.tracker.reset()
    watch.show(4, [*site.crowd(0, 0, 7, 7, 2), *site.crowd(12, 0, 7, 7, 5)])
    assert watch.alerts("danger")[0].x > 12
    watch.tracker.reset()
    watch.show(8 * ends, [*site.crowd(0, 0, 7, 7, 2), *site.crowd(12, 0, 7, 7, 2)])
    (alert,) = [one for one in watch.monitor.finish().alerts if one.kind == "danger"]
    assert (alert.x < 3, alert.end is not None) == (True, ends)
    assert f"{alert.worst:.1f} people" in alert.text


def test_a_restart_with_a_journal_loses_and_doubles_nothing(site, tmp_path):
    features = site.zone("a", -1, -1, 5, 5), Line("gate", (site.box(-9, -9, 0, 0)[:2],))
    path, crush = tmp_path / "journal", site.crowd(0, 0, 8, 8, 5)
    first = site(*features, journal=path)
    first.show(6, lambda t: [*crush, (-5, t - 12)])
    with pytest.raises(InputError, match="another node"):
        site(journal=path)
    alerts, left = first.monitor.acknowledge(1).alerts, path.read_bytes()
    first.monitor.finish()
    path.write_bytes(left + b'{"time": 7.0, "alerts": [{"id"')  # as a kill leaves it

    second = site(*features, journal=path, time=20.0)
    assert second.monitor.state.alerts == alerts
    assert second.levels(12, (), AWAY) == ["unknown"] * 12
    state = second.show(4, crush)[-1]
    assert [(one.id, one.start, one.end) for one in second.alerts("danger")] == [(1, 2, None)]
    assert state.lines[0][1:3] == (1, 0)
    assert state.lines[0].unseen_time == pytest.approx(26, abs=1.5)
    second.monitor.finish()
    assert [one.id for one in site(*features, journal=path).monitor.finish().alerts] == [1, 2]


def test_a_journal_never_writes_into_another_kind_of_file(site, tmp_path):
    (tmp_path / "notes").write_text("keep this")
    with pytest.raises(InputError, match="something else"):
        site(journal=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "keep this"


def test_an_alert_keeps_its_place_on_earth_when_the_origin_moves(site):
    watch = site()
    watch.origin = Origin(47.0, 8.0)
    watch.show(4, site.crowd(0, 0, 7, 7, 5))
    (before,) = watch.alerts("danger")
    watch.tracker.reset()
    watch.origin = Origin(*watch.origin.to_geodetic((10, 0))[0])
    watch.show(4, site.crowd(-10, 0, 7, 7, 5))
    (after,) = watch.alerts("danger")
    assert after.x == pytest.approx(before.x - 10, abs=1.5)


def test_a_plan_far_from_the_flight_is_named_and_a_crush_still_alerts(site):
    watch = site(site.zone("a", 5000, 0, 5010, 10))
    state = watch.show(4, site.crowd(0, 0, 7, 7, 5))[-1]
    assert "'a', lies 5.0 km from the flight" in state.problem
    assert (state.zones[0].level, len(watch.alerts("danger"))) == ("unknown", 1)
