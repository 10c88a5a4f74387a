import base64
import contextlib
import itertools
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from crowd_tracker.optional import cure

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# A shell ignores Ctrl-C for a background job, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings, which is kept beside the checkout and not in it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public recordings are not in ../shared/data")
    return SHARED_DATA


class _SkipWithoutPipLibraries:
    """Skips a test when it reaches for a bag or log library that is absent, as after rosdep.

    It is the last finder on ``sys.meta_path``, so it is asked only for what nobody has found.
    """

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in ("rosbags", "mcap", "lz4", "zstandard"):
            reason = f"{name} is not installed; run: {cure('rosbags mcap')}"
            pytest.skip(reason, allow_module_level=True)
        if name in ("pyulog", "pymavlink"):
            pytest.skip(f"{name} is not installed; run: {cure(name)}", allow_module_level=True)


sys.meta_path.append(_SkipWithoutPipLibraries)


_BROWSER_PATIENCE = 60
_BROWSER_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--mute-audio"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-dev-shm-usage", "--remote-debugging-pipe", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Width, height, and whether it is worked by touch.
SCREENS = {"laptop": (1366, 768, False), "tablet": (820, 1180, True), "phone": (390, 844, True)}


class Chromium:
    """A real headless Chromium, driven over its DevTools pipe."""

    def __init__(self, process):
        self._process, self._unread, self._ids = process, b"", itertools.count(1)
        self.events = []

    def call(self, method, session=None, **params):
        message = {"id": next(self._ids), "method": method, "params": params}
        message |= {"sessionId": session} if session else {}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self.receive()).get("id") != message["id"]:
            self.events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def receive(self):
        while b"\0" not in self._unread:
            ready = select.select([self._process.stdout], [], [], _BROWSER_PATIENCE)[0]
            assert ready, "Chromium is silent"
            chunk = self._process.stdout.read(1 << 20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)


class Browser:
    """One user's browser: a window that shares no cookies or connections with any other."""

    def __init__(self, chromium, screen="laptop"):
        self._chromium = chromium
        self._context = chromium.call("Target.createBrowserContext")
        target = chromium.call("Target.createTarget", url="about:blank", **self._context)
        self._session = chromium.call("Target.attachToTarget", flatten=True, **target)["sessionId"]
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setTimezoneOverride", timezoneId="Europe/Berlin")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.resize(screen)

    def close(self):
        self._chromium.call("Target.disposeBrowserContext", **self._context)

    def call(self, method, **params):
        return self._chromium.call(method, self._session, **params)

    def resize(self, screen):
        width, height, self.touch = SCREENS[screen]
        self._width = width
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": self.touch}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.call("Emulation.setTouchEmulationEnabled", enabled=self.touch, maxTouchPoints=5)

    def open(self, url):
        self._chromium.events[:] = [
            event for event in self._chromium.events if event.get("sessionId") != self._session
        ]
        self.call("Page.navigate", url=url)
        self.wait_to_load(1)
        return self

    def wait_to_load(self, count):
        while len(self.heard("Page.loadEventFired")) < count:
            self._chromium.events.append(self._chromium.receive())

    def heard(self, method):
        return [
            event["params"]
            for event in self._chromium.events
            if (event.get("method"), event.get("sessionId")) == (method, self._session)
        ]

    def value(self, expression):
        flags = {"returnByValue": True, "awaitPromise": True}
        reply = self.call("Runtime.evaluate", expression=expression, **flags)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def text(self, selector):
        """Return the visible text of all that matches."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        shown = "filter((one) => one.checkVisibility())"
        return self.value(f"{found}.{shown}.map((one) => one.innerText).join('\\n')")

    def wait_for(self, condition):
        deadline = time.monotonic() + _BROWSER_PATIENCE
        while not (condition() if callable(condition) else self.value(condition)):
            assert time.monotonic() < deadline, f"{condition}, with {self.text('#status, #alerts')}"
            time.sleep(0.1)

    def wait_to_read(self, selector, words):
        self.wait_for(lambda: words in self.text(selector))

    def place(self, selector, across=0.5, down=0.5):
        """Scroll to an element, and return the x and y of a place in it."""
        box = self.value(
            f"""(() => {{
              const found = document.querySelector({json.dumps(selector)});
              found.scrollIntoView({{block: "center"}});
              return found.getBoundingClientRect().toJSON();
            }})()"""
        )
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def click(self, selector, across=0.5, down=0.5):
        self.click_at(*self.place(selector, across, down))

    def click_at(self, x, y):
        """Click, or on a touch screen tap."""
        if self.touch:
            self.drag([(x, y)])
        else:
            for kind in ("mousePressed", "mouseReleased"):
                self.mouse(kind, x, y, button="left", clickCount=1)
        self.settle()

    def mouse(self, kind, x, y, **others):
        self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, **others)

    def drag(self, *steps):
        """Put fingers down at the first places, move them through the others, and lift them."""
        for index, fingers in enumerate(steps):
            points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(fingers)]
            kind = "touchMove" if index else "touchStart"
            self.call("Input.dispatchTouchEvent", type=kind, touchPoints=points)
        self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def press(self, key):
        code = {"Tab": 9, "Enter": 13, "ArrowLeft": 37, "ArrowRight": 39}.get(key, 0)
        text = {"text": "\r"} if key == "Enter" else {}
        for kind in ("keyDown", "keyUp"):
            self.call(
                "Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code, **text
            )

    def settle(self):
        self.value(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def overflowing(self):
        """Return the text of all that sticks out of the screen's sides."""
        return self.value(
            f"""[...document.querySelectorAll("body *")].filter((one) => {{
              const {{left, right, width}} = one.getBoundingClientRect();
              return width && (left < -1 || right > {self._width + 1});
            }}).map((one) => one.outerHTML.slice(0, 80))"""
        )

    def printed(self):
        """Return the page as a PDF, in the size that it asks for."""
        return base64.b64decode(self.call("Page.printToPDF", preferCSSPageSize=True)["data"])


@contextlib.contextmanager
def running_chromium(profile):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("neither chromium nor google-chrome is on PATH")
    flags = [*_BROWSER_FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads commands from descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield Chromium(process)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with running_chromium(tmp_path_factory.mktemp("profile")) as running:
        yield running


def _browsers(chromium):
    """Opens browsers, and afterwards checks that no page in them raised an error."""
    browsers = []

    def new_browser(screen="laptop"):
        browsers.append(Browser(chromium, screen))
        return browsers[-1]

    yield new_browser
    errors = [error for one in browsers for error in one.heard("Runtime.exceptionThrown")]
    for browser in browsers:
        browser.close()
    assert errors == []


@pytest.fixture
def new_browser(chromium):
    yield from _browsers(chromium)


@pytest.fixture(scope="module")
def new_shared_browser(chromium):
    yield from _browsers(chromium)
