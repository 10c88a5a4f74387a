"""The two ends of a topic, as the nodes use them.

A node takes its messages itself instead of having rclpy's executor deliver them. It sleeps on its
one stream of frames and reads transforms and the clock when it needs them, so a fast ``/tf`` or
``/clock`` never wakes it, and it can see that newer frames are waiting.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Collection, Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from crowd_tracker.errors import InputError
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.sensing.drops import Drops

# A killed publisher stays in the graph for many seconds, beside its successor of another type.
_SILENCE_BEFORE_OTHER_TYPE = 2.0
_STALL, _CATCHING_UP = 0.25, 0.25  # s
_BACKLOG_PAUSE = 0.02  # s without a new message, after which a backlog is taken to be all there


class Outbox:
    """A reliable publisher, which reliable and best-effort subscribers can both read."""

    def __init__(
        self, node: Node, topic: str, type_name: str, depth: int = 64, latched: bool = False
    ) -> None:
        self._type_name = type_name
        profile = _profile(depth, reliable=True, latched=latched)
        self.publisher = node.create_publisher(wire.message_class(type_name), topic, profile)

    @property
    def wanted(self) -> bool:
        """Whether anybody subscribes."""
        return bool(self.publisher.get_subscription_count())

    def send(self, message: Any) -> None:
        """Publish a message's bytes, or anything that ``wire.encode`` takes."""
        ready = isinstance(message, bytes)
        self.publisher.publish(message if ready else wire.encode(self._type_name, message))


class Inbox:
    """A subscription that takes its type and quality of service from the topic's publishers.

    Attributes:
        type_name: The type subscribed to; empty before there is one.
        publishers: How many publishers of that type there were at the last ``follow``.
        fault: Why the topic's publishers cannot be read, if so.
        skipped: Messages that were published but overtaken by newer ones.
        numbered: Whether the middleware numbers messages, so that ``skipped`` has lost ones too.
    """

    def __init__(
        self, node: Node, topic: str, types: Collection[str], depth: int, latched: bool = False
    ) -> None:
        self.topic = resolve(node, topic)
        self.type_name = self.fault = ""
        self.publishers = self.skipped = 0
        self.numbered = False
        self._node, self._name, self._types = node, topic, sorted(types)
        self._depth, self._latched = depth, latched
        self._subscription: Any = None
        self._choice: tuple[str, bool, bool] | None = None
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._looked = self._heard = time.monotonic()
        self._stalled = (-math.inf, -math.inf)
        self._sequence = 0
        if len(self._types) == 1:
            self._subscribe(self._types[0], True, False)

    def follow(self) -> None:
        """Look at the publishers, and subscribe anew if they are not what they were."""
        offers = self._node.get_publishers_info_by_topic(self.topic)
        type_name = self._choose_type({offer.topic_type for offer in offers})
        profiles = [offer.qos_profile for offer in offers if offer.topic_type == type_name]
        self.publishers, self.fault = len(profiles), ""
        if profiles:
            # Best effort hears every publisher, but loses large messages that reliable would not.
            reliable = all(one.reliability != ReliabilityPolicy.BEST_EFFORT for one in profiles)
            kept = any(one.durability == DurabilityPolicy.TRANSIENT_LOCAL for one in profiles)
            self._subscribe(type_name, reliable, self._latched and kept)
        elif offers:
            self.fault = (
                f"{self.topic} carries {offers[0].topic_type}, "
                f"but this node reads {', '.join(self._types)}"
            )

    def alternatives(self) -> list[str]:
        """Return the topics that somebody publishes with a type that would do."""
        # Nearly every image is a camera's own, and not a density map.
        return published_topics(self._node, set(self._types) - {"sensor_msgs/msg/Image"})

    def take_all(self, drops: Drops) -> list[Any]:
        """Return every waiting message, decoded, oldest first."""
        self._collect()
        messages = []
        while self._waiting:
            try:
                messages.append(wire.decode(self.type_name, self._waiting.popleft()[1]))
            except InputError as error:
                drops.add("malformed", f"a message on {self.topic} is malformed: {error}")
        return messages

    def next(self, timeout: float, max_delay: float) -> bytes | None:
        """Return the oldest message, or the newest if the oldest has waited past ``max_delay``."""
        wait_for_any([self], timeout)
        if not self._waiting:
            return None
        if self._looked - self._waiting[0][0] > max_delay:
            self._wait_for_backlog()
            while len(self._waiting) > 1:
                self._waiting.popleft()
                self.skipped += 1
        return self._waiting.popleft()[1]

    def unsubscribe(self) -> None:
        """Stop listening, until the next ``follow``."""
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription = self._choice = None

    def _choose_type(self, offered: set[str]) -> str:
        usable = [name for name in self._types if name in offered]
        if self.type_name not in usable:
            return usable[0] if usable else ""
        if time.monotonic() - self._heard < _SILENCE_BEFORE_OTHER_TYPE:
            return self.type_name
        return usable[usable.index(self.type_name) - 1]

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> None:
        if (type_name, reliable, latched) == self._choice:
            return
        try:
            kind = wire.message_class(type_name)
        except wire.MissingPackageError as error:
            self.fault = f"{self.topic} cannot be read, as {error}"
            return
        self._collect()
        if type_name != self.type_name:
            self._waiting.clear()
        self.unsubscribe()
        profile = _profile(self._depth, reliable, latched)
        try:
            self._subscription = self._node.create_subscription(
                kind, self._name, lambda _: None, profile, callback_group=_Unspun(), raw=True
            )
        except RuntimeError as error:
            self.fault = f"{self.topic} cannot be read as {type_name}: {error}"
            return
        self.type_name, self._choice = type_name, (type_name, reliable, latched)
        self._heard, self._sequence = time.monotonic(), 0

    def _collect(self) -> None:
        # What is found now came after the last look, which bounds how long it has waited.
        since, self._looked = self._looked, time.monotonic()
        # After a stall the middleware hands over its backlog bit by bit, and that is old too.
        if self._looked - since > _STALL:
            self._stalled = (since, self._looked)
        elif self._looked - self._stalled[1] < _CATCHING_UP:
            since = self._stalled[0]
        for _ in range(self._depth if self._subscription else 0):
            taken = take(self._subscription)
            if taken is None:
                return
            self._waiting.append((since, taken[0]))
            self._heard = self._looked
            self._count_gap(taken[1].get("publication_sequence_number") or 0)

    def _wait_for_backlog(self) -> None:
        """Sleep after a stall, or on a busy machine the node would answer each bit as it comes."""
        while self._looked < min(self._heard + _BACKLOG_PAUSE, self._stalled[1] + _CATCHING_UP):
            time.sleep(_BACKLOG_PAUSE)
            self._collect()

    def _count_gap(self, sequence: int) -> None:
        """Count what a full queue or the network lost, where the middleware numbers messages."""
        if self.publishers == 1 and 0 < self._sequence < sequence:
            self.skipped += sequence - self._sequence - 1
        self._sequence = sequence if self.publishers == 1 else 0
        self.numbered = sequence > 0


def wait_for_any(inboxes: Sequence[Inbox], timeout: float) -> None:
    """Sleep until one of the inboxes has a message, for at most ``timeout`` seconds."""
    for inbox in inboxes:
        inbox._collect()
    if timeout <= 0 or any(inbox._waiting for inbox in inboxes):
        return
    if handles := [inbox._subscription.handle for inbox in inboxes if inbox._subscription]:
        context = inboxes[0]._node.context.handle
        wait_set = rclpy_implementation.WaitSet(len(handles), 0, 0, 0, 0, 0, context)
        for handle in handles:
            wait_set.add_subscription(handle)
        wait_set.wait(int(timeout * 1e9))
    else:
        time.sleep(timeout)
    for inbox in inboxes:
        # A message ends the sleep at once, unless the process was not running.
        inbox._looked = min(time.monotonic(), inbox._looked + timeout)
        inbox._collect()


def resolve(node: Node, topic: str) -> str:
    """Return the full name of a topic that a user gave."""
    try:
        return str(node.resolve_topic_name(topic))
    except (RuntimeError, ValueError):
        raise InputError(f"'{topic}' is not a valid topic name") from None


def published_topics(node: Node, types: Collection[str]) -> list[str]:
    """Return the topics that have a publisher and one of the types."""
    return [
        topic
        for topic, carried in node.get_topic_names_and_types()
        if set(carried) & set(types) and node.count_publishers(topic)
    ]


def take(subscription: Any) -> tuple[Any, dict[str, Any]] | None:
    """Return a subscription's oldest message and what the middleware knows of it, if any."""
    return subscription.handle.take_message(subscription.msg_type, subscription.raw)


class _Unspun(ReentrantCallbackGroup):
    """Keeps the executor away from a subscription."""

    def can_execute(self, entity: Any) -> bool:
        return False


def _profile(depth: int, reliable: bool, latched: bool) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )
