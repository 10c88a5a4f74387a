"""The report in a real Chromium. ``test/nodes/test_web.py`` has the live page."""

import dataclasses
import itertools
import math
import re
import shutil
import subprocess

import numpy as np
import pytest

from crowd_tracker.tracking.trust import Trust
from crowd_tracker.viewer.picture import read_picture
from crowd_tracker.viewer.report import Report

NOON = 1_782_986_400.0  # 2 July 2026, 12:00 in Berlin
WARNING = "the log has no height, so 40 m is taken"
VISITS = itertools.count()


@pytest.fixture(scope="module")
def event(make, tmp_path_factory):
    """A minute with a crush from 20 to 30 s, and nothing seen from 39 to 50 s."""
    report, plan, alerts = Report("Summer festival"), make.plan(), []
    for second in (*range(40), *range(50, 61)):
        peak, time = 9.4 if second == 25 else 5.0 if 20 <= second < 30 else 1.0, NOON + second
        if second >= 22:
            end, worst = NOON + 35 if second >= 35 else None, 9.4 if second >= 25 else 5.0
            alerts = [make.alert(NOON + 22, end, worst)]
        site = make.site(time, plan, peak, 10 * peak, second, alerts)
        report.add(make.result(time, peak, site=site))
    path = tmp_path_factory.mktemp("event") / "event.html"
    report.write(path, [WARNING])
    return path.as_uri()


@pytest.fixture(scope="module")
def tab(new_shared_browser):
    return new_shared_browser()


@pytest.fixture
def visit(tab):
    """Loads a page afresh, in one browser for all tests, as starting one takes far longer."""

    def visit(address, screen="laptop"):
        assert tab.heard("Runtime.exceptionThrown") == []
        tab.resize(screen)
        file, mark, moment = address.partition("#")
        return tab.open(f"{file}?visit={next(VISITS)}{mark}{moment}")

    yield visit
    assert tab.heard("Runtime.exceptionThrown") == []


@pytest.fixture
def show(visit, tmp_path):
    def show(results, title="test", warnings=(), **options):
        report = Report(title, **options)
        for result in results:
            report.add(result)
        report.write(tmp_path / "report.html", warnings)
        return visit((tmp_path / "report.html").as_uri())

    return show


def on_screen(page, x, y):
    """Return the screen's pixel for a place on the ground."""
    return tuple(np.add(page.place("#map", 0, 0), page.value(f"camera.drawn.pixel([{x}, {y}])")))


def colours(page, x, y):
    """Return the red, green and blue of ten pixels of the map, from a place eastwards."""
    place = f"...camera.drawn.pixel([{x}, {y}])"
    row = page.value(f"[...map.getContext('2d').getImageData({place}, 10, 1).data]")
    return np.reshape(row, (10, 4))[:, :3]


def printed_text(page):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    command = ["pdftotext", "-layout", "-", "-"]
    sheets = subprocess.run(command, input=page.printed(), capture_output=True, check=True).stdout
    return [" ".join(sheet.split()) for sheet in sheets.decode().split("\f")[:-1]]


def test_the_summary_answers_a_debrief_on_one_sheet_and_fetches_nothing(visit, event):
    page = visit(event)
    requests = [one["request"]["url"] for one in page.heard("Network.requestWillBeSent")]
    assert (requests, page.heard("Log.entryAdded")) == ([page.value("location.href")], [])
    assert "Time in danger\n10 s" in page.text("#figures")
    (sheet,) = printed_text(page)
    for words in (
        "2 Jul 2026, 12:00:00 to 12:01:00 (CEST)",
        "Danger Stage 47.397720, 8.545656 12:00:22 13 s 9.4 per m²",
        "Stage 10 s 0 s 11 s 94 of 100 at 12:00:25",
        "Gate 3 (← west) 60 (→ east)",
        "12:00:39 to 12:00:50 (11 s)",
        WARNING,
    ):
        assert words.replace(" ", "") in sheet.replace(" ", ""), sheet
    page.click("#incidents button")
    assert "47.397720, 8.545656" in printed_text(page)[1]


@pytest.mark.parametrize(("count", "sheets"), [(24, 1), (90, 2)])
def test_a_long_days_summary_prints_whole_with_the_totals_and_the_worst_first(
    show, make, count, sheets
):
    def result(at):
        time, worst = NOON + 2 * at, 4 + (7 * at % count) / 10
        site = make.site(time, make.plan(), alerts=[make.alert(time, time + 1, worst, at + 1)])
        return make.result(time, site=site)

    printed = printed_text(show(map(result, range(count)), warnings=[WARNING]))
    assert len(printed) == sheets
    assert all(words in printed[0] for words in ("Highest count", "Gate", WARNING))
    peaks = re.findall(r"47.397720,8.545656[\d:]{8}1s(\S+?)per", "".join(printed).replace(" ", ""))
    assert sorted(map(float, peaks)) == pytest.approx([4 + at / 10 for at in range(count)])
    assert peaks[:12] == sorted(peaks, key=float, reverse=True)[:12]


def test_a_crush_that_is_newer_than_its_zone_is_named_and_listed(show, make):
    calm = make.site(3, make.plan())
    page = show(make.result(at, 6.0 if at == 3.5 else 1.0, site=calm) for at in (0, 3, 3.5, 3.75))
    assert page.text("#status-title") == "Danger: Stage"
    assert "Normal" not in page.text("#zones")
    row = " ".join(page.text("#incidents tbody tr").split())
    assert row == "Brief danger Stage 47.397720, 8.545656 0:03 0.3 s 6.0 per m² Show"


def test_a_spot_that_is_only_remembered_is_not_called_present(show, make):
    site = make.site(0, make.plan(), 5.0, alerts=[make.alert(0)])
    zone = site.zones[0]._replace(fraction_in_view=0.8, peak_x=11, age=12.0)
    page = show([make.result(0, site=site._replace(zones=(zone,)))])
    assert "out of view now" in page.text("#status-text")
    assert "Not seen now, worst 5.0" in page.text("#alerts")
    assert "A part was last seen 12 s ago" in page.text("#zones")


@pytest.mark.parametrize("screen", ["laptop", "tablet", "phone"])
def test_an_incident_is_shown_and_its_coordinates_are_copied_while_playing(visit, event, screen):
    page = visit(event, screen)
    page.click("#incidents button")
    assert (page.text("#clock"), page.text("#status-title")) == ("12:00:25", "Danger: Stage")
    page.click("#details")
    assert page.overflowing() == []
    # So slowly that the incident lasts, however long the test takes.
    page.value("element('speed').add(new Option('', 0.01, true, true)); element('play').click()")
    # A tablet reaches the page over plain http, where there is no navigator.clipboard.
    page.value("delete Navigator.prototype.clipboard")
    page.value("addEventListener('copy', ({target}) => (window.copied = target.value))")
    page.value("clearTimeout = setTimeout = () => {}")  # The message then stays.
    page.click("#copy")
    page.wait_to_read("#toast", "Copied")
    assert page.value("window.copied") == "47.397720, 8.545656"


def test_the_address_follows_the_moment_and_the_pick(visit, event):
    page = visit(event)
    page.click("#slider", across=0.2)
    page.press("ArrowRight")
    page.click("#zones .row")
    page.wait_for("location.hash.includes('zone=Stage')")
    assert page.text("#clock") == "12:00:12"
    page = visit(event + page.value("location.hash"), "phone")
    assert (page.text("#clock"), page.text("#focus-title")) == ("12:00:12", "Stage")


def test_an_unseen_time_says_so_and_the_plots_agree_with_the_clock(visit, event):
    page = visit(f"{event}#t=45")
    assert page.text("#status-title") == "Nothing was seen"
    assert "Normal" not in page.text("#side")
    assert len(page.value("stretchesOf(trendOf(2))")) == 2

    def point_at(second):
        left, y = page.place("#plot-second", 0)
        width = page.value("element('plot-second').clientWidth")
        place = left + 40 + (width - 50) * second / 60, y
        page.mouse("mouseMoved", *place)
        page.settle()
        return place, page.value("element('plot-second').dataset.reading")

    assert point_at(45.5)[1] == "not seen at 12:00:45"
    place, reading = point_at(25.5)
    page.click_at(*place)
    assert (reading, page.text("#clock")) == ("9.4 at 12:00:25", "12:00:25")


def test_the_map_tells_dense_seen_stale_and_unknown_ground_apart(visit, event):
    page = visit(f"{event}#t=21")
    page.value("Object.assign(camera, {x: 5, y: 0, scale: 20, moved: true}); showMap()")
    red, green, _ = colours(page, 3.3, 3.2)[0]
    assert (red > 150, green < 60) == (True, True)
    seen, stale, unknown = (colours(page, x, -4.3) for x in (-5, 12, 16))
    assert seen.min() == 255
    assert stale.min() < 220 and stale.max() == 255
    assert unknown.max() < 220
    assert "Danger 5.0 per m²" in page.value("camera.drawn.labels.map((one) => one.text)")
    assert page.text("#scale-marks").split("\n") == ["Warning 2", "Danger 4", "10"]


def test_the_map_zooms_by_wheel_button_and_keyboard(visit, event):
    page = visit(f"{event}#t=21")
    pointer, scale = on_screen(page, 8, 4), page.value("camera.scale")
    page.settle()
    page.value("new Promise((done) => setTimeout(done, 500))")  # The page has stopped scrolling.
    page.mouse("mouseWheel", *pointer, deltaX=0, deltaY=-100)
    page.wait_for(f"camera.scale > {1.2 * scale}")
    assert on_screen(page, 8, 4) == pytest.approx(pointer, abs=1)
    page.click("#zoom-fit")
    page.click("#zoom-in")
    page.press("+")
    assert page.value("camera.scale") == pytest.approx(2.25 * scale)
    middle = page.value("map.focus(), camera.x")
    page.press("ArrowRight")
    assert page.value("camera.x") > middle


def test_fingers_pinch_the_map_and_scroll_over_a_plot_without_seeking(visit, event):
    page = visit(f"{event}#t=21", "phone")
    (x, y), scale = page.place("#map"), page.value("camera.scale")
    page.drag(*([(x - spread, y), (x + spread, y)] for spread in range(40, 121, 20)))
    page.wait_for(f"camera.scale > {2 * scale}")
    (x, y), scrolled = page.place("#plot-first"), page.value("scrollY")
    page.drag(*([(x + step, y + 20 * step)] for step in range(8)))
    page.wait_for(f"scrollY < {scrolled}")
    assert page.text("#clock") == "12:00:21"


def test_one_of_thirty_crowds_is_picked_and_rows_and_labels_keep_their_places(show, make):
    def crowds(ids, second):
        places = {id: (20.0 * (id % 6), 16.0 * (id // 6)) for id in ids}
        return [make.crowd(*places[id], id=id, count=40.0 + id * (-1) ** second) for id in ids]

    page = show(make.result(at, crowds=crowds(range(at, 30), at)) for at in range(3))
    page.value("showMoment(0)")
    rows = "[...element('crowds').children].map((row) => row.innerText.split(' ·')[0])"
    before = page.value(rows)
    page.value("seek(2)")
    assert page.value(rows) == [name for name in before if name not in ("Crowd 0", "Crowd 1")]
    page.click_at(*on_screen(page, 43, 33))
    assert page.text("#focus-title") == "Crowd 14"
    assert page.value(
        """camera.drawn.labels.filter((label) => label.crowd).every((label) =>
          page.frame.crowds.every((crowd) => crowd.id === label.crowd ||
            !overlap(label, boxAround(outlineOf(crowd).map(camera.drawn.pixel)))))"""
    )
    assert not {"Existence", "Yaw", "Mean"} & set(page.text("body").split())
    page.click("#details")
    assert "Existence\n1.00" in page.text("#focus")
    assert "the mean can be the higher one" in page.text("#focus")


@pytest.mark.parametrize(
    ("stamp", "options", "shown"),
    [
        (NOON, {}, "12:00:00 2 Jul 2026 · CEST"),
        (5.0, {"epoch": NOON, "local_dates": True}, "10:00:05 2 Jul 2026 · local time"),
        (3725.5, {}, "1:02:05.5 recording time"),
    ],
)
def test_the_clock_names_the_time_that_it_shows(show, make, stamp, options, shown):
    page = show([make.result(stamp)], **options)
    assert f"{page.text('#clock')} {page.text('#clock-note')}" == shown


def test_doubt_is_never_called_normal(show, make):
    page = show([make.result(0, trust=Trust("doubtful", "people flicker", "fly lower"))])
    assert page.text("#status-title") == "Cannot tell"
    assert "People flicker. Fly lower." in page.text("#notices")
    assert "Normal" not in page.text("#board")


def test_names_stay_text(show, make):
    name = '</script><b id=bold>&amp; "Jülich" {{script}} \\1 <!--<script> \u2028.csv' + "x" * 200
    site = make.site(0, make.plan(name, f"{name}2"), 5.0, alerts=[make.alert(0, name=name)])
    page = show([make.result(0, 5.0, site=site)], name, [name])
    for selector in ("#title", "#warnings", "#zones .name"):
        assert page.value(f"document.querySelector('{selector}').textContent") == name
    assert page.value("document.getElementById('bold')") is None
    page.resize("phone")
    assert page.overflowing() == []


def test_an_empty_run_and_a_bare_table_say_what_is_not_known(show, make):
    assert "has no frames" in show([], "nobody \udcff").text("#summary")
    assert "No crowd was found" in show([make.result(0, crowds=[])]).text("#caution")
    unknown = dict.fromkeys(("vx", "flow_x", "peak_x", "peak_density", "density"), math.nan)
    crowd = dataclasses.replace(make.crowd(), covariance=np.full((7, 7), math.nan), **unknown)
    page = show([make.result(0, crowds=[crowd], origin=None)], with_alerts=False)
    assert page.text("#status-title") == "Cannot tell"
    assert "Time in danger\nnot measured" in page.text("#figures")


def test_utm_draws_the_same_picture(show, make):
    def corner(x, y):
        page = show([make.result(0, crowds=[make.crowd(x, y)], origin=None)])
        return page.value("camera.drawn.pixel(outlineOf(page.frame.crowds[0])[0])")

    assert corner(500_000.3, 9_500_000.3) == pytest.approx(corner(0, 0), abs=0.5)


def test_a_picture_lies_where_its_world_file_says(show, make, tmp_path):
    image = pytest.importorskip("matplotlib.image")
    pixels = np.ones((100, 200, 3))
    pixels[:50, :100] = (0, 0, 0)  # the north-west quarter, from (-10, 5) to (0, 0)
    image.imsave(tmp_path / "site.png", pixels)
    world = (0.1 / 75_480, 0, 0, -0.1 / 111_180, 8.5456 - 9.95 / 75_480, 47.3977 + 4.95 / 111_180)
    (tmp_path / "site.pgw").write_text("\n".join(map(str, world)))
    page = show([make.result(0)], picture=read_picture(tmp_path / "site.png"))
    page.wait_for(lambda: colours(page, -1, 1).max() < 150)
    assert colours(page, 0.3, 1).min() == colours(page, -1, -0.3).min() == 255


def test_eight_hours_open_and_play_and_are_summed_in_full(show, make):
    """At one frame in 2 s, with a crush of one frame each hour."""
    plan = make.plan()

    def results():
        for second in range(0, 8 * 3600 + 1, 2):
            time, peak = NOON + second, 6.0 if second % 3600 == 1802 else 1.0
            site = make.site(time, plan, peak, crossed=second)
            yield make.result(time, peak, site=site, origin=None)

    page = show(results())
    assert "Time in danger\n16 s" in page.text("#figures")
    assert "all 14,401 frames" in page.text("#footnote")
    assert page.text("#incidents").count("Brief danger") == 8
    assert "28,800" in page.text("#line-totals")
    page.click("#slider", across=0.985)
    page.click("#play")
    page.wait_to_read("#clock", "20:00:00")
    assert page.text("#play") == "Play"
