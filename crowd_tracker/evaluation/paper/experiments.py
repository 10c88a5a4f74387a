"""Which filters each experiment compares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.simulation.base import ErrorModel
from crowd_tracker.tracking.filters.printed import Reading

SETTLING = 10.0  # s before errors count
FEW = 0.2  # the share of the runs that costly filters and side questions get
STARVED = 4  # particles, as many as the box PF has boxes

KNOWN = {"rates.source": "known"}
# The paper's likelihood expects clutter inside the crowd, though its simulator puts none there.
SIR = {"filter": "sir", **KNOWN, "rates.clutter_inside": True}
_EXACT = {**SIR, "rates.clutter_inside": False}
_BOX = {"filter": "box", "boxes": 4, **KNOWN}
# The file holds the true rates. Wrong ones show that an estimating filter does not lean on them.
UNTOLD = {"rates.source": "estimated", "rates.crowd_rate": 20.0, "rates.clutter_density": 0.1}
_ESTIMATING = {**_BOX, **UNTOLD}
_CPF = {"filter": "cpf", **UNTOLD}
_PRINTED_BOX = {**_BOX, "filter": "box_printed"}
_PRINTED_CPF = {"filter": "cpf_printed"}
POINT_FILTERS: dict[str, Mapping[str, Any]] = {
    "CPF": _CPF,
    "SIR PF": SIR,
    "CPF as printed": _PRINTED_CPF,
}


class Sensor(NamedTuple):
    """The standard deviation that a sensor states, in metres, and its errors in that unit."""

    std: float = 0.1
    errors: ErrorModel = np.random.Generator.standard_normal


@dataclass(frozen=True)
class Contender:
    """A filter: its changes to the scenario's parameter file, and its share of the runs."""

    name: str
    changes: Mapping[str, Any]
    share: float = 1.0
    scenario: str = "rectangular"
    reading: Reading | None = None
    sensor: Sensor = Sensor()

    @property
    def key(self) -> tuple[str, str]:
        """What tells it from the others. It runs once, however many tables show it."""
        return self.scenario, self.name

    @property
    def estimates_rates(self) -> bool:
        """Whether it keeps Gamma estimates of the two rates."""
        return self.changes["filter"] != "cpf_printed" and self.changes["rates.source"] != "known"


@dataclass(frozen=True)
class Experiment:
    """One of the paper's comparisons. ``name`` is that of its figure."""

    name: str
    title: str
    contenders: tuple[Contender, ...]
    shows_rates: bool = False


def with_particles(kind: str, count: int, share: float = 1.0) -> Contender:
    """Return one of the ``POINT_FILTERS``."""
    return Contender(
        f"{kind}, {count:,} particles", {**POINT_FILTERS[kind], "particles": count}, share
    )


def _in_corridor(name: str, changes: Mapping[str, Any], share: float = 0.5) -> Contender:
    return Contender(
        name, {"boxes": 16, "particles": 1000, **UNTOLD, **changes}, share, "social_force"
    )


LIMIT = Contender("The limit", {**_EXACT, "particles": 100_000}, FEW)
BOX = Contender("Box PF, 4 boxes, rates known", _BOX)
BOX_ESTIMATING = Contender("Box PF, 4 boxes, rates estimated", _ESTIMATING)
CPF = with_particles("CPF", 1000)
PRINTED_BOX = Contender("Box PF as printed, 4 boxes, rates known", _PRINTED_BOX)
PRINTED_CPF = with_particles("CPF as printed", 1000)
# The one reading of the printed box PF that follows the crowd.
MENDED_BOX = Contender(
    "Prior counted once, noise of ±1σ, 64 boxes",
    {**_PRINTED_BOX, "boxes": 64},
    FEW,
    reading=Reading(noise_sigmas=1.0, prior_once=True),
)
_PRINTED_RATES = {"filter": "box_printed", "rates.source": "printed"}
_AT_TRUTH = {f"prior.{name}_range": 1.0 for name in ("position", "velocity", "side")}

# Each step from the printed filters to ours that can be run, and the checks on the limit.
DEPARTURES = (
    PRINTED_BOX,
    Contender("As printed, started at the truth", {**_PRINTED_BOX, **_AT_TRUTH}, FEW),
    Contender("As printed, 16 boxes", {**_PRINTED_BOX, "boxes": 16}, FEW),
    Contender(
        "Prior counted once, 16 boxes",
        {**_PRINTED_BOX, "boxes": 16},
        FEW,
        reading=Reading(prior_once=True),
    ),
    MENDED_BOX,
    BOX,
    Contender("Box PF, 1 box, rates known", {**_BOX, "boxes": 1}, FEW),
    Contender("Box PF, expecting clutter inside", {**_BOX, "rates.clutter_inside": True}, FEW),
    Contender("Box PF, finding the crowd with no prior", {**_BOX, "prior.enabled": False}, FEW),
    BOX_ESTIMATING,
    Contender("Box PF, rates that never forget", {**_ESTIMATING, "rates.source": "printed"}, FEW),
    PRINTED_CPF,
    Contender("CPF as printed, started at the truth", {**PRINTED_CPF.changes, **_AT_TRUTH}, FEW),
    CPF,
    Contender("The limit's filter, 10,000 particles", {**_EXACT, "particles": 10_000}, FEW),
    LIMIT,
)


def experiments(equal_particles: Mapping[str, int]) -> tuple[Experiment, ...]:
    """Return the four, given the particles at which a point filter costs what the box PF does."""
    equal = (with_particles(kind, count) for kind, count in equal_particles.items())
    starved = (with_particles(kind, STARVED, FEW) for kind in POINT_FILTERS)
    many = (with_particles(kind, 5000, FEW) for kind in POINT_FILTERS)
    rates = (
        BOX,
        BOX_ESTIMATING,
        Contender("Box PF, 16 boxes, rates estimated", {**_ESTIMATING, "boxes": 16}),
        Contender("Box PF as printed, 4 boxes, printed rates", _PRINTED_RATES, FEW),
        Contender(
            "Box PF as printed, 16 boxes, printed rates", _PRINTED_RATES | {"boxes": 16}, FEW
        ),
    )
    corridor = (
        _in_corridor("Box PF, 16 boxes", {"filter": "box"}),
        _in_corridor("CPF, 1,000 particles", {"filter": "cpf"}),
        _in_corridor("Box PF, no persistence", {"filter": "box", "crowd.persistence": False}, 0.1),
        _in_corridor("Box PF as printed, 16 boxes", _PRINTED_RATES, 0.1),
        _in_corridor("CPF as printed, 1,000 particles", _PRINTED_CPF, 0.1),
    )
    thousand = CPF, with_particles("SIR PF", 1000), PRINTED_CPF
    return (
        Experiment("equal_compute", "1. Equal compute", (BOX, PRINTED_BOX, *equal, *starved)),
        Experiment("many_particles", "2. Many particles", (BOX, *thousand, *many, LIMIT)),
        Experiment("estimated_rates", "3. Estimated rates", rates, shows_rates=True),
        Experiment("bottleneck", "4. The bottleneck", corridor, shows_rates=True),
    )
