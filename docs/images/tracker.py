"""Make tracker.png, beside this file: the live page, as the festival turns dangerous."""

from __future__ import annotations

import asyncio
import base64
import runpy
import tempfile
from pathlib import Path

from crowd_tracker import Run, load_config
from crowd_tracker.evaluation.filmed import observe
from crowd_tracker.resources import shipped
from crowd_tracker.result import Result
from crowd_tracker.simulation import festival
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.viewer.access import Access
from crowd_tracker.viewer.board import Board
from crowd_tracker.viewer.server import Server

DRIVER = runpy.run_path(str(Path(__file__).parents[2] / "test" / "conftest.py"))
SECONDS = 58.1
START = 1_783_196_400.0  # an evening in July
SCREEN = {"width": 1400, "height": 800, "deviceScaleFactor": 1.25, "mobile": False}


def play(board: Board) -> Result:
    """Put the festival on the board, and return its last result."""
    origin = "{},{}".format(*festival.ORIGIN)
    changes = {"simulator.scenario": "festival", "simulator.duration": SECONDS}
    config = load_config().updated(changes | {"sensor.origin": origin})
    run = Run(config, shipped(festival.PLAN))
    run.simulated = True
    shots = ((START + scene.frame.time, scene.shot) for scene in make_scenario(config.simulator))
    for result in run.play(observe(shots, config.sensor)):
        board.add(result)
    board.set_alerts(run.site.alerts)
    return result


def photograph(address: str) -> None:
    """Take the screenshot with the tests' browser."""
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with profile, DRIVER["running_chromium"](profile.name) as chromium:
        page = DRIVER["Browser"](chromium).open(address)
        page.call("Emulation.setDeviceMetricsOverride", **SCREEN)
        page.call("Emulation.setScrollbarsHidden", hidden=True)
        page.wait_for("document.querySelector('.acknowledge')?.disabled === false")
        page.click("#sound")
        page.wait_to_read("#sound", "Sound is on")
        # On a busy machine, the page may have called its data old while the picture was taken.
        while True:
            page.wait_for("!page.outage")
            picture = base64.b64decode(page.call("Page.captureScreenshot")["data"])
            if page.value("!page.outage"):
                break
    Path(__file__).with_suffix(".png").write_bytes(picture)


async def main() -> None:
    board = Board()
    last = play(board)
    server = Server(board, Access("127.0.0.1"), lambda _: asyncio.sleep(0, ""))
    address = f"http://127.0.0.1:{await server.start(0)}/"
    taking = asyncio.create_task(asyncio.to_thread(photograph, address))
    while not taking.done():
        board.add(last)  # or the page would say that the data have stopped
        server.tick(True)
        await asyncio.sleep(0.5)
    await server.stop()
    await taking


if __name__ == "__main__":
    asyncio.run(main())
