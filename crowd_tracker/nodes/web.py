"""The web node: serves the live page. It is a process of its own, so no browser delays tracking."""

from __future__ import annotations

import asyncio
import sys
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import NANOSECONDS, stamp_of
from crowd_tracker.messages.site import ACKNOWLEDGE_SERVICE
from crowd_tracker.messages.snapshot import LATCHED_TOPICS, VIEWER_TOPICS, ResultReader
from crowd_tracker.nodes.plumbing.base import ConfiguredNode, run
from crowd_tracker.nodes.plumbing.diagnostics import Diagnostics
from crowd_tracker.nodes.plumbing.topics import Inbox
from crowd_tracker.optional import missing_libraries_explained
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.viewer.access import Access
from crowd_tracker.viewer.board import Board
from crowd_tracker.viewer.picture import read_picture

_PATIENCE = 5.0  # s for the tracker to answer an acknowledgement
_POLL = 0.05  # s


class WebNode(ConfiguredNode):
    """Reads the tracker's topics on every tick, and runs the server's loop in between."""

    def __init__(self) -> None:
        super().__init__("web", lambda name: name.startswith("web_") or name == "site_picture")
        from crowd_tracker.srv import AcknowledgeAlert

        with missing_libraries_explained():
            from crowd_tracker.viewer.server import Server
        options = self.options
        if not options.web_port:
            raise InputError("the web node needs a port, such as web_port:=8080")
        access = Access(options.web_host, options.web_names)
        self._board = Board(read_picture(options.site_picture) if options.site_picture else None)
        self._reader, self._drops = ResultReader(), Drops(self.warn)
        self._knows_alerts = False
        self._inboxes = {
            topic: Inbox(self, topic, [kind], depth=4, latched=topic in LATCHED_TOPICS)
            for topic, kind in VIEWER_TOPICS.items()
        }
        self._client = self.create_client(AcknowledgeAlert, ACKNOWLEDGE_SERVICE)
        self._request = AcknowledgeAlert.Request
        self._diagnostics = Diagnostics(self, "live page")
        self._server = Server(self._board, access, self._acknowledge)
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._server.start(options.web_port))
        self._address = access.address(options.web_port)
        self.get_logger().info(f"the live page is at {self._address}")

    def tick(self) -> None:
        changed = False
        for topic, inbox in self._inboxes.items():
            inbox.follow()
            for message in inbox.take_all(self._drops):
                changed |= self._take(topic, message)
        self._server.tick(changed)
        if self._diagnostics.is_due():
            self._report()

    def work(self, timeout: float) -> None:
        self._loop.run_until_complete(asyncio.sleep(timeout))

    def destroy_node(self) -> None:
        self._loop.run_until_complete(self._server.stop())
        self._loop.close()
        super().destroy_node()

    def _take(self, topic: str, message: Any) -> bool:
        """Put a message on the board, and tell whether viewers should hear at once."""
        result = self._reader.add(topic, message)
        if topic == "alerts":
            # A tracker sends its first list before it has had a frame, so that has no stamp.
            self._board.set_alerts(self._reader.site.alerts, restarted=not stamp_of(message))
            self._knows_alerts = True
        elif result and self._knows_alerts:  # Until then, the page would say that there are none.
            self._board.add(result, (self.now_ns() - result.seen.stamp_ns) / NANOSECONDS)
        return bool(result) or topic == "alerts"

    async def _acknowledge(self, alert_id: int) -> str:
        answer = self._client.call_async(self._request(id=alert_id))
        deadline = time.monotonic() + _PATIENCE
        while not answer.done():
            if time.monotonic() > deadline:
                self._client.remove_pending_request(answer)
                return "the tracker does not answer"
            await asyncio.sleep(_POLL)
        return "" if answer.result().success else str(answer.result().message)

    def _report(self) -> None:
        inbox = self._inboxes["crowd_snapshot"]
        values = {"address": self._address, "viewers": self._server.viewers}
        if inbox.publishers:
            self._diagnostics.report(DiagnosticStatus.OK, "serving", values)
        else:
            fault = f"nobody publishes {inbox.topic}; start this node in the tracker's namespace"
            self._diagnostics.report(DiagnosticStatus.WARN, fault, values)


def main() -> int:
    """Run the node."""
    return run(WebNode)


if __name__ == "__main__":
    sys.exit(main())
