"""Choose the frame to track a bag in."""

from __future__ import annotations

import contextlib
import dataclasses

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.topics import (
    Topics,
    first_frame,
    usual_fields,
)
from crowd_tracker.recordings.tables.columns import Warn, ignore
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.frame_names import is_ned, is_optical
from crowd_tracker.sensing.placement import Placement
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.tracking_frame import best_frame
from crowd_tracker.sensing.transforms import frame_name

_SURVEY = 10 * SECOND  # Two senders on one topic show within this time.


@usual_fields()
def choose_frame(
    bag: Bag, topics: Topics, settings: SensingSettings, insist: bool, warn: Warn
) -> SensingSettings:
    """Return the settings with the frame to track in, which is theirs if the user did ``insist``.

    The rule is the live node's, given all that the bag will tell. Where the node would go on
    waiting for a transform, a bag is known to have none. So if it has no pose either, the root of
    the sensor's own tree serves. Results then carry that frame's name: no transform is made up.
    """
    wanted, pixels = frame_name(settings.frame), bool(topics.camera_info)
    frames = (first_frame(bag, one) for one in (topics.camera_info, topics.detections) if one)
    sensor = next(filter(None, frames), frame_name(settings.source_frame))
    if wanted in ("", sensor):
        return settings
    placement = _survey(bag, topics, settings, sensor)
    transforms, route = placement.transforms, placement.route(wanted, sensor, pixels)
    if conflict := placement.conflict(route):
        raise InputError(f"{bag.path}: {conflict}")
    if not route.anchor or transforms.connected(wanted, route.anchor):
        return settings
    lack = f"no transform leads from '{route.anchor}' to '{wanted}'"
    if not insist and (best := best_frame(wanted, route.anchor, route.posed, transforms)):
        Drops(warn).note(best, f"{lack}, so positions are in '{best}'; --frame sets another")
        return dataclasses.replace(settings, frame=best)
    if cure := placement.cure(wanted, route):
        still = "" if pixels or route.posed else f". If '{sensor}' stands still, give it as --frame"
        raise InputError(f"{bag.path}: {cure}{still}")
    root, known = transforms.ancestry(sensor)[-1], transforms.frames()
    level = not (is_optical(root) or is_ned(root) or (pixels and root == sensor) or route.aim)
    if insist or wanted in known or not level:
        names = ", ".join(sorted({sensor, *known})[:20])
        raise InputError(f"{bag.path}: {lack}; the bag has the frames {names}, and no pose")
    warn(f"{lack}, so positions are in '{root}', taken to be fixed with z up; --frame sets another")
    if settings.origin:
        warn(f"'{root}' is not put on the map. If its x points east, give it as --frame")
    return dataclasses.replace(settings, frame=root, origin="")


def _survey(bag: Bag, topics: Topics, settings: SensingSettings, sensor: str) -> Placement:
    """Return a placement that knows every link of the bag's transforms, and its pose and gimbal."""
    placement, links = Placement(settings, Drops(ignore)), set()
    for record in bag.messages([*topics.transforms, *topics.static_transforms]):
        for link in record.message.transforms:
            if (pair := (link.header.frame_id, link.child_frame_id)) not in links:
                with contextlib.suppress(InputError):
                    placement.transforms.add_message(link, True, 0)
                    links.add(pair)
        if placement.transforms.connected(frame_name(settings.frame), sensor):
            return placement
    autopilot = placement.autopilot
    autopilot.follow(topics.autopilot)
    names = {topics.autopilot.pose, topics.autopilot.gimbal} - {""}
    began: dict[str, int] = {}
    for record in bag.messages(names) if names else ():
        began.setdefault(record.topic, record.time_ns)
        with contextlib.suppress(InputError):
            autopilot.add(record.topic, record.message, record.time_ns)
        if len(began) == len(names) and record.time_ns - max(began.values()) > _SURVEY:
            break
    return placement
