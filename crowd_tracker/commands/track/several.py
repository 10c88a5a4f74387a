"""Several recordings of one event, played to a ground station in the order of their stamps."""

from __future__ import annotations

import argparse
import contextlib
import heapq
import itertools
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from crowd_tracker.commands.console import progress_bar, warn
from crowd_tracker.commands.track import inputs
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.station import Combined, Station

_LONGEST_BREAK = 30.0  # s with no recording at all. After a longer one, a clock is wrong.


class _Spool:
    """One recording's frames in a temporary file, as its span must be known before it is played."""

    def __init__(self, observations: Iterable[Observation], stack: contextlib.ExitStack) -> None:
        self._file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.count = 0
        for self.last in observations:
            if not self.count:
                self.first = self.last
            pickle.dump(self.last, self._file)
            self.count += 1

    def __iter__(self) -> Iterator[Observation]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self.count))


def combine(
    args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> tuple[Iterator[Combined], inputs.Recording]:
    """Read every input, and return their common picture and the first one's particulars."""
    paths, spools, recordings = (
        dict(zip(_names(args.input, args.topic or []), args.input, strict=True)),
        {},
        {},
    )
    for index, (name, path) in enumerate(paths.items()):
        with contextlib.ExitStack() as reading:
            recordings[name] = inputs.read(index, args, config, reading)
            spools[name] = _Spool(recordings[name].observations, stack)
        if not spools[name].count:
            raise InputError(f"{path}: there is no frame in it")
    spools = _of_one_time(spools)
    # An origin that the user gave is in the observations already.
    station = Station(list(spools), (args.frame or [""])[0], None, Drops(warn))
    for name, spool in spools.items():
        station.introduce(name, spool.first)
    needed = len({spool.first.frame_id for spool in spools.values()}) > 1
    bags = {paths[name]: None for name in spools if needed and recordings[name].ros_stamps}
    transforms = heapq.merge(*(_transforms(path, stack) for path in bags), key=lambda one: one[0])
    return _play(station, spools, transforms, stack), recordings[next(iter(spools))]


def _names(paths: list[str], topics: list[str]) -> list[str]:
    namespaces = [topic.strip("/").rpartition("/")[0] for topic in topics]
    for names in ([Path(path).resolve().stem for path in paths], paths, namespaces):
        if len(set(names)) == len(paths) and all(names):
            return names
    return [f"{Path(path).resolve().stem} ({index})" for index, path in enumerate(paths, 1)]


def _of_one_time(spools: dict[str, _Spool]) -> dict[str, _Spool]:
    """Keep the largest group of recordings that follow each other without a long break."""
    groups: list[list[str]] = []
    end = -float("inf")
    for name in sorted(spools, key=lambda name: spools[name].first.frame.time):
        if spools[name].first.frame.time > end + _LONGEST_BREAK:
            groups.append([])
        groups[-1].append(name)
        end = max(end, spools[name].last.frame.time)
    kept = max(groups, key=lambda group: (len(group), -min(map(list(spools).index, group))))
    for name, spool in spools.items():
        if name not in kept:
            apart = spool.first.frame.time - spools[kept[0]].first.frame.time
            warn(
                f"{name} is left out: it starts {abs(apart):.0f} s "
                f"{'after' if apart > 0 else 'before'} {kept[0]} and shares no time with it, "
                "so it is of another flight, or its clock is off (for a video, see --start-time)"
            )
    return {name: spool for name, spool in spools.items() if name in kept}


def _transforms(path: str, stack: contextlib.ExitStack) -> Iterator[tuple[int, Any, bool]]:
    """Yield a bag's log times, its messages of transforms, and whether they are static."""
    from crowd_tracker.recordings.bags.message_types import TRANSFORMS_TYPE
    from crowd_tracker.recordings.bags.reader import Bag

    bag = stack.enter_context(Bag(path))
    topics = [name for name, topic in bag.topics.items() if topic.type_name == TRANSFORMS_TYPE]
    for static in (True, False):
        if chosen := [name for name in topics if name.endswith("tf_static") == static]:
            for record in bag.messages(chosen):
                yield 0 if static else record.time_ns, record.message, static


def _play(
    station: Station,
    spools: dict[str, _Spool],
    transforms: Iterator[tuple[int, Any, bool]],
    stack: contextlib.ExitStack,
) -> Iterator[Combined]:
    advance = stack.enter_context(progress_bar("combining"))
    streams = [zip(itertools.repeat(name), spool) for name, spool in spools.items()]
    total, done = sum(spool.count for spool in spools.values()), 0
    upcoming = next(transforms, None)
    frames = heapq.merge(*streams, key=lambda one: one[1].stamp_ns)
    for stamp_ns, together in itertools.groupby(frames, key=lambda one: one[1].stamp_ns):
        while upcoming and upcoming[0] <= stamp_ns + SECOND:
            station.common.add_transforms(upcoming[1], upcoming[2], upcoming[0])
            upcoming = next(transforms, None)
        for name, seen in together:
            now, done = seen.frame.time, done + 1
            station.add(name, seen, now)
        yield from station.combined(now)
        station.faults(now)
        advance(done / total)
    yield from station.combined()
    station.faults(now)
    for name, status in station.statuses(now).items():
        if status.unused:
            warn(f"{status.unused} frames of {name} were left out, as their stamps do not rise")
