"""The server's guards and limits, over real connections on loopback."""

import asyncio
import contextlib
import functools
import http.client
import json
import socket
import threading
import time
from types import SimpleNamespace

import pytest

pytest.importorskip("aiohttp")

from crowd_tracker.errors import InputError
from crowd_tracker.viewer import server as server_module
from crowd_tracker.viewer.access import TOKEN_VARIABLE, Access
from crowd_tracker.viewer.board import Board
from crowd_tracker.viewer.server import Server

TOKEN = "a-secret-of-some-length"
JSON = {"Content-Type": "application/json"}
PATIENCE = 30


def ask(port, path, headers=None, body=None, method=None):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE)) as connection:
        connection.request(method or ("POST" if body else "GET"), path, body, headers or {})
        response = connection.getresponse()
        return SimpleNamespace(
            status=response.status, headers=response.headers, body=response.read()
        )


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@pytest.fixture
def serve(make):
    """Starts a server in a thread, on a board with one alert."""
    stop, threads = threading.Event(), []

    def serve(names="", board=None):
        acknowledged, loop = [], asyncio.new_event_loop()
        if board is None:
            board = Board()
            board.add(make.result(10.0))
            board.set_alerts((make.alert(8.5, id=7),))

        async def acknowledge(alert_id):
            acknowledged.append(alert_id)
            return ""

        async def run():
            while not stop.is_set():
                server.tick(True)
                await asyncio.sleep(0.02)
            await server.stop()

        server = Server(board, Access("127.0.0.1", names), acknowledge)
        port = loop.run_until_complete(server.start(0))
        threads.append(
            threading.Thread(target=lambda: [loop.run_until_complete(run()), loop.close()])
        )
        threads[-1].start()
        return SimpleNamespace(
            ask=functools.partial(ask, port), port=port, acknowledged=acknowledged
        )

    yield serve
    stop.set()
    for thread in threads:
        thread.join()


def test_foreign_hosts_and_origins_are_refused(serve):
    served = serve()
    own = f"127.0.0.1:{served.port}"
    for headers in ({}, {"Host": "localhost:9000"}, {"Origin": f"http://{own}"}):
        assert served.ask("/state", headers).status == 200
    hosts = ("evil.example", "127.0.0.1.evil.example", "evil.example@127.0.0.1", "")
    origins = ("http://evil.example", "null", "http://127.0.0.1:1", f"ftp://{own}", "http://[")
    for headers in (*({"Host": one} for one in hosts), *({"Origin": one} for one in origins)):
        assert served.ask("/", headers).status == served.ask("/state", headers).status == 403
        assert served.ask("/acknowledge", headers | JSON, '{"id":7,"start":8.5}').status == 403
    assert served.ask("/state", {"Sec-Fetch-Site": "cross-site"}).status == 403
    assert served.acknowledged == []


def test_acknowledging_a_listed_alert_is_all_that_can_be_changed(serve):
    served = serve()
    for body, status in {
        '{"id":0,"start":8.5}': 404,  # To the service, 0 means all.
        '{"id":7,"start":1.0}': 404,  # an alert of an earlier run
        '{"id":7}': 400,
        "[" * 1000: 400,
        b"\xff": 400,
        " " * 2000: 413,
    }.items():
        assert served.ask("/acknowledge", JSON, body).status == status
    assert served.ask("/acknowledge", {}, '{"id":7,"start":8.5}').status == 400
    assert served.ask("/state", method="PUT").status == served.ask("/acknowledge").status == 405
    assert served.ask("/../server.py").status == 404
    assert served.ask("/" + "x" * 5000).status == 400
    assert served.acknowledged == []
    assert served.ask("/acknowledge", JSON, '{"id":7,"start":8.5}').status == 200
    assert served.acknowledged == [7]


def test_behind_a_proxy_nothing_is_given_without_the_token(serve, monkeypatch, caplog):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    served = serve("crowds.example")
    proxied = {"Host": "crowds.example", "Origin": "https://crowds.example"}
    for path in ("/", "/state", "/setup", "/picture", "/?token=wrong", "/?token=%ff"):
        assert served.ask(path, proxied).status == served.ask(path).status == 401
    assert served.ask("/acknowledge", JSON, '{"id":7,"start":8.5}').status == 401
    entry = served.ask(f"/?token={TOKEN}", proxied | {"X-Forwarded-Proto": "https"})
    cookie = entry.headers["Set-Cookie"]
    assert (entry.status, entry.headers["Location"], TOKEN in cookie) == (303, "./", False)
    assert "HttpOnly" in cookie and "Secure" in cookie
    assert served.ask("/state", proxied | {"Cookie": cookie.partition(";")[0]}).status == 200
    assert served.ask("/state", {"Authorization": f"Bearer {TOKEN}"}).status == 200
    assert served.ask(f"/?token={TOKEN}&{'x' * 5000}").status == 400
    assert TOKEN not in caplog.text


def test_a_browser_is_asked_for_the_token_once(serve, monkeypatch, new_browser):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    address = f"http://127.0.0.1:{serve().port}/"
    page = new_browser("tablet").open(address)
    page.click("#token")
    page.call("Input.insertText", text=TOKEN)
    page.press("Enter")
    page.wait_to_load(2)
    page.wait_to_read("#alerts", "Danger: Stage")
    assert page.value("location.href") == address


def test_a_viewer_that_missed_some_states_gets_the_history_in_place_of_a_gap(
    serve, make, new_browser
):
    board = Board()
    board.add(make.result(0.0))
    page = new_browser().open(f"http://127.0.0.1:{serve(board=board).port}/")
    page.wait_for("page.frame")
    for second in range(2, 41, 2):
        board.add(make.result(float(second)))
    page.wait_for("page.frame.time === 40")
    page.wait_for("page.trends.rows.length === 21 && !page.trends.unseen.length")


@pytest.mark.parametrize(
    ("host", "names", "token", "cause"),
    [
        ("192.0.2.1", "", "", "needs a token"),
        ("::", "", "", "needs a token"),
        ("0.0.0.0", "", "1234", "under 16 characters"),
        ("drone.example", "", TOKEN, "must be an IP address"),
        ("127.0.0.1", "https://crowds.example/", TOKEN, "takes host names"),
    ],
)
def test_an_unsafe_set_up_is_refused_before_anything_listens(
    host, names, token, cause, monkeypatch
):
    monkeypatch.setenv(TOKEN_VARIABLE, token)
    with pytest.raises(InputError, match=cause):
        Access(host, names)


def test_a_port_in_use_is_named(serve):
    with pytest.raises(InputError, match="already in use.*another web_port"):
        asyncio.run(Server(Board(), Access("localhost"), None).start(serve().port))


def test_a_viewer_too_many_waits_until_another_leaves(serve, monkeypatch):
    monkeypatch.setattr(server_module, "MOST_VIEWERS", 2)
    served = serve()
    assert [served.ask(f"/state?viewer={name}").status for name in "abca"] == [200, 200, 503, 200]
    monkeypatch.setattr(server_module, "GONE", 0.0)
    number = served.ask("/state?viewer=a").headers["X-Number"]
    served.ask(f"/state?viewer=a&after={number}")
    assert served.ask("/state?viewer=c").status == 200


def test_silent_connections_make_room_and_are_closed(serve, monkeypatch):
    monkeypatch.setattr(server_module, "MOST_CONNECTIONS", 4)
    served = serve()
    with contextlib.ExitStack() as stack:
        address = "127.0.0.1", served.port
        silent = [
            stack.enter_context(socket.create_connection(address, PATIENCE)) for _ in range(8)
        ]
        assert served.ask("/state").status == 200
        assert [one.recv(1) for one in silent[:4]] == [b""] * 4
        monkeypatch.setattr(server_module, "IDLE", 0.1)
        assert silent[-1].recv(1) == b""


def test_large_states_are_sent_less_often(serve, monkeypatch):
    served, gzipped = serve(), {"Accept-Encoding": "gzip"}
    size = len(served.ask("/state", gzipped).body)
    monkeypatch.setattr(server_module, "MOST_BITS_A_SECOND", 8 * size)
    began, number = time.monotonic(), served.ask("/state").headers["X-Number"]
    for _ in range(2):
        number = served.ask(f"/state?after={number}").headers["X-Number"]
    assert time.monotonic() - began > 0.9  # and 0.4 s at the usual rate


def test_a_late_viewer_gets_a_bounded_history_and_the_earlier_alerts(serve, make):
    board = Board()
    for second in range(0, 2000, 2):
        board.add(make.result(float(second)))
    board.set_alerts((make.alert(1900.0, 1950.0),))
    board.set_alerts(())
    served = serve(board=board)
    rows = json.loads(served.ask("/setup").body)["trends"]["rows"]
    assert (rows[0][0], rows[-1][0]) == (1098, 1998)
    assert [one["end"] for one in json.loads(served.ask("/state").body)["earlier"]] == [1950]


def test_held_answers_and_old_zones_are_not_current(make):
    board = Board()
    board.add(make.held(100.0, since=60.0))
    assert board.state()["unseen_for"] >= 40
    board.add(make.result(101.0, site=make.site(90.0, make.plan())))
    state = board.state()
    assert state["unseen_for"] < 40
    assert state["frame"]["zones"][0]["level"] == "unknown"


def test_frames_that_come_late_after_held_answers_keep_the_history_and_are_old(make, monkeypatch):
    board, clock = Board(), time.monotonic
    for second in range(10):
        board.add(make.result(float(second)))
    board.add(make.held(109.0, since=9.0))
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 100)
    board.add(make.result(10.0), delay=100.0)
    assert board.setup()["trends"]["rows"][0][0] == 0
    assert board.state()["unseen_for"] >= 100


def test_an_alert_that_a_restart_loses_stays_until_it_is_acknowledged(serve, make):
    board, lost, other = Board(), make.alert(8.5), make.alert(20.0, kind="sensor")
    board.add(make.result(10.0))
    for alerts in ((lost,), (), (lost,)):  # With a journal, it comes back.
        board.set_alerts(alerts)
    assert board.forgotten == ()
    board.set_alerts((other,))  # The same id has been given anew.
    assert [one.get("forgotten") for one in board.state()["frame"]["alerts"]] == [None, True]
    served = serve(board=board)
    assert served.ask("/acknowledge", JSON, '{"id":1,"start":8.5}').status == 200
    assert (board.forgotten, board.alerts, served.acknowledged) == ((), (other,), [])


def test_a_backlog_is_old_on_arrival_and_a_wrong_clock_is_only_named(make):
    board = Board()
    board.add(make.result(0.0), delay=3600.0)
    assert (board.state()["unseen_for"] < 8, board.state()["delay"]) == (True, 3600)
    board.add(make.result(0.5), delay=3608.0)
    assert board.state()["unseen_for"] >= 8
