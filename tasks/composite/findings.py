"""What one method finds under one load model, and how scenarios add up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.composite.curtailment import EFFORTS
from gridrisk.reliability_core.composite.load import LoadModel
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.estimates import Estimate, Stopping
from gridrisk.tasks.blocks import Outcome
from gridrisk.tasks.composite.study import Method


class Sampled(NamedTuple):
    """One simulation. `seen` counts the interruptions, the failures, or those that a control variate got wrong."""

    scenario: str
    counted: str  # samples or years
    outcome: Outcome
    stopping: Stopping
    seen: int
    trusted: bool
    correction: bool = False  # of a DC run, for the AC network


@dataclass(frozen=True)
class Found:
    """`values` has the measures of `Columns`, and any that only this method gives. Exact ones have error 0."""

    method: Method
    model: LoadModel
    scenario: str
    columns: Columns
    components: list[str]  # as `System.names` has them
    values: dict[str, Estimate]
    simulations: list[Sampled] = field(default_factory=list)
    effort: np.ndarray = field(default_factory=lambda: np.zeros(len(EFFORTS)))


def by_measure(columns: Columns, estimate: Estimate, **others: float) -> dict[str, Estimate]:
    values = {name: estimate.take(place) for name, place in columns.places.items()}
    return values | {name: exact(np.array([value])) for name, value in others.items()}


def exact(values: np.ndarray) -> Estimate:
    return Estimate(values, np.zeros(values.size))


def independent_sum(parts: Sequence[Estimate]) -> Estimate:
    return Estimate(sum(part.value for part in parts), np.sqrt(sum(part.std_error**2 for part in parts)))


def weighted(parts: Sequence[Found], probabilities: Sequence[float]) -> Found:
    """The mean over scenarios, which are simulated independently and never turn into each other."""
    components = list(dict.fromkeys(name for part in parts for name in part.components))
    place, values = {name: k for k, name in enumerate(components)}, []
    for part in parts:
        avoidable = np.zeros((2, len(components)))
        avoidable[:, [place[name] for name in part.components]] = part.values["avoidable"]
        values.append(part.values | {"avoidable": Estimate(*avoidable)})
    means = {
        name: independent_sum([own[name].scaled(chance) for own, chance in zip(values, probabilities, strict=True)])
        for name in values[0]
    }
    simulations, effort = [run for part in parts for run in part.simulations], np.sum([p.effort for p in parts], axis=0)
    return replace(parts[0], scenario="", components=components, values=means, simulations=simulations, effort=effort)
