"""Where the fields of a message lie, without reading them.

A message is cut into runs: some fields of fixed size, then one whose size varies. The padding in
a run depends only on its phase, which is its start modulo eight. Eight small tables therefore place
every field of a run, wherever it starts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.messages.cdr.values import PHASES, Member, Message, Number, Numbers


class Run(NamedTuple):
    """Fields of fixed size, and the one that follows them.

    Attributes:
        records: For each phase, the fixed fields as a numpy record with their padding.
        sizes: For each phase, the bytes that they take.
        to_items: For each phase, the bytes from the run's start to the first item of ``last``.
        last: The field of varying size. ``None`` in a message's last run.
    """

    fixed: list[Member]
    records: list[np.dtype]
    sizes: list[int]
    to_items: list[int]
    last: Member | None


def runs_of(message: Message) -> list[Run]:
    """Return a message's runs. There is only one if its size is fixed."""
    runs: list[Run] = []
    fixed: list[Member] = []
    for member in [*message.leaves(), None]:
        if member is not None and _has_fixed_size(member):
            fixed.append(member)
            continue
        records = [_record(fixed, phase) for phase in range(PHASES)]
        sizes = to_items = [record.itemsize for record in records]
        if member and not getattr(member.form, "fixed_length", 0):  # Its length comes first.
            to_items = [size + -(phase + size) % 4 + 4 for phase, size in enumerate(sizes)]
        runs.append(Run(fixed, records, sizes, to_items, member))
        fixed = []
    return runs


def _has_fixed_size(member: Member) -> bool:
    form = member.form
    return isinstance(form, Number) or (isinstance(form, Numbers) and form.fixed_length > 0)


def _record(members: list[Member], phase: int) -> np.dtype:
    formats, offsets, end = [], [], phase
    for _, form, _ in members:
        single = isinstance(form, Number)
        formats.append(form.dtype if single else np.dtype((form.item.dtype, (form.fixed_length,))))
        end += -end % formats[-1].base.itemsize
        offsets.append(end - phase)
        end += formats[-1].itemsize
    names = [member.name for member in members]
    return np.dtype(
        {"names": names, "formats": formats, "offsets": offsets, "itemsize": end - phase}
    )
