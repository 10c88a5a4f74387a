"""Several recordings of one event, at once or one after another, played to a ground station."""

from __future__ import annotations

import argparse
import contextlib
import heapq
import itertools
import math
import pickle
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from crowd_tracker.commands.console import progress_bar, warn
from crowd_tracker.commands.track import inputs
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.log import EARLIEST_DATE
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.station import Combined, Station
from crowd_tracker.tracking.trust import STALE_AFTER

_DAY = 86_400.0  # s. After a longer time with no recording at all, a clock is plainly wrong.


class _Spool:
    """One recording's frames in a temporary file, as its span must be known before it is played."""

    def __init__(self, observations: Iterable[Observation], stack: contextlib.ExitStack) -> None:
        self._file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.count = 0
        for seen in observations:
            if not self.count:
                self.first, self.start = seen, seen.frame.time
            pickle.dump(seen, self._file)
            self.count, self.end = self.count + 1, seen.frame.time

    def __iter__(self) -> Iterator[Observation]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self.count))


_Spools = dict[str, _Spool]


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
    spools = _of_one_event(spools)
    _tell_of_breaks(spools)
    # An origin that the user gave is in the observations already.
    station = Station(list(spools), (args.frame or [""])[0], None, Drops(warn), config.tracker)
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


def _grouped(spools: _Spools, longest_break: float) -> list[_Spools]:
    """Group the recordings in order of time. A break of over some seconds starts a new group."""
    groups: list[set[str]] = []
    end = -math.inf
    for name in sorted(spools, key=lambda name: spools[name].start):
        if spools[name].start > end + longest_break:
            groups.append(set())
        groups[-1].add(name)
        end = max(end, spools[name].end)
    return [{name: one for name, one in spools.items() if name in group} for group in groups]


def _of_one_event(spools: _Spools) -> _Spools:
    """Leave out those that are days from the rest. The majority decides, then having dates."""

    def merit(group: _Spools) -> tuple[int, bool, int]:
        name = next(iter(group))
        return len(group), group[name].start > EARLIEST_DATE, -list(spools).index(name)

    kept = max(_grouped(spools, _DAY), key=merit)
    first = next(iter(kept))
    for name, spool in spools.items():
        if name not in kept:
            apart = spool.start - kept[first].start
            warn(
                f"{name} is left out: it starts {_duration(abs(apart))} "
                f"{'after' if apart > 0 else 'before'} {first}, so its clock is wrong (for a "
                "video, see --start-time), or it is of another event; track it by itself"
            )
    return kept


def _tell_of_breaks(spools: _Spools) -> None:
    """Nothing tells a later flight from a clock that is hours off, so the user is told of each."""
    for before, after in itertools.pairwise(_grouped(spools, STALE_AFTER)):
        last = max(before, key=lambda name: spools[name].end)
        first = min(after, key=lambda name: spools[name].start)
        print(
            f"{first} starts {_duration(spools[first].start - spools[last].end)} after {last} "
            "ends, and is joined as a later flight; if they flew together, a clock is wrong",
            file=sys.stderr,
        )


def _duration(seconds: float) -> str:
    units = ((365.25 * _DAY, "years"), (_DAY, "days"), (3600, "hours"), (60, "minutes"))
    size, unit = next((one for one in units if seconds >= 2 * one[0]), (1, "s"))
    return f"{seconds / size:.0f} {unit}"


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
    spools: _Spools,
    transforms: Iterator[tuple[int, Any, bool]],
    stack: contextlib.ExitStack,
) -> Iterator[Combined]:
    advance = stack.enter_context(progress_bar("combining"))
    total, done = sum(spool.count for spool in spools.values()), 0
    upcoming = next(transforms, None)
    for flight in _grouped(spools, 0.0):
        streams = [zip(itertools.repeat(name), spool) for name, spool in flight.items()]
        left = {name: spool.count for name, spool in flight.items()}
        frames = heapq.merge(*streams, key=lambda one: one[1].stamp_ns)
        for stamp_ns, together in itertools.groupby(frames, key=lambda one: one[1].stamp_ns):
            while upcoming and upcoming[0] <= stamp_ns + SECOND:
                station.common.add_transforms(upcoming[1], upcoming[2], upcoming[0])
                upcoming = next(transforms, None)
            for name, seen in together:
                now, done, left[name] = seen.frame.time, done + 1, left[name] - 1
                station.add(name, seen, now)
                if not left[name]:
                    station.finish(name)
            yield from station.combined(now)
            station.faults(now)
            advance(done / total)
        yield from station.combined()
        station.faults(now)
        for name, status in station.statuses(now).items():
            if status.unused:
                warn(f"{status.unused} frames of {name} were left out, as their stamps do not rise")
        station.next_flight()
