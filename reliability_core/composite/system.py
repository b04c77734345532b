"""A bulk system: buses, units and branches, and how each fails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.markov import frequency_terms

BASE_MVA = 100.0
LEAST_SHED_MW = 1e-6  # a state fails only if it sheds more, so capacity equal to demand is a success


@dataclass(frozen=True)
class Buses:
    ids: np.ndarray
    area_ids: np.ndarray
    area: np.ndarray
    peak_mw: np.ndarray
    priority: np.ndarray  # at the same total, buses with the lower value shed first; equal ones in proportion
    cost: CostCurve | None = None  # with a column for each bus


@dataclass(frozen=True)
class Units:
    ids: np.ndarray
    bus: np.ndarray
    capacity: np.ndarray  # MW by (unit, state)
    series: np.ndarray  # the availability series that scales the capacity, or -1


@dataclass(frozen=True)
class Branches:
    ids: np.ndarray
    ends: np.ndarray  # (branch, from and to)
    reactance: np.ndarray
    ratings: np.ndarray  # a row for the intact system and one for states with an outage; infinite if unlimited
    link: np.ndarray  # direct-current links, whose flow is chosen rather than set by angles

    def take(self, kept: np.ndarray) -> "Branches":
        ratings = np.ascontiguousarray(self.ratings[:, kept])
        return Branches(self.ids[kept], self.ends[kept], self.reactance[kept], ratings, self.link[kept])


@dataclass(frozen=True)
class Components:
    """The Markov chains of the units and then the branches. State 0 is whole, and each next one is worse.

    Chains are padded to one length with states of probability 0. Rates are per 8760 h.
    """

    probability: np.ndarray  # (component, state)
    rates: np.ndarray  # (component, from, to)

    def __len__(self) -> int:
        return len(self.probability)

    @cached_property
    def unavailability(self) -> np.ndarray:
        return self.probability[:, 1:].sum(axis=1)

    @cached_property
    def leaving(self) -> np.ndarray:
        """The rate out of each (component, state)."""
        return self.rates.sum(axis=2)

    @cached_property
    def terms(self) -> np.ndarray:
        """What each (component, state) adds to the frequency function: +μ when down and −λ when up, if it has two."""
        component, source, target = np.nonzero(self.rates)
        last, places = self.probability.size - 1, component * self.probability.shape[1]
        # Laid end to end and reversed, the chains are one chain whose states run from worst to best.
        moves = last - places - source, last - places - target, self.rates[component, source, target]
        return frequency_terms(self.probability.ravel()[::-1], *moves)[::-1].reshape(self.probability.shape).copy()

    def reversed(self) -> "Components":
        """The same chains as seen with time running backwards."""
        flows = (self.probability[:, :, None] * self.rates).transpose(0, 2, 1)
        return replace(self, rates=flows / np.where(self.probability > 0, self.probability, 1.0)[:, :, None])


@dataclass(frozen=True)
class System:
    buses: Buses
    units: Units
    branches: Branches
    components: Components

    @property
    def names(self) -> list[str]:
        """A name for each component that no other has, which keys its random stream."""
        return [*(f"unit {name}" for name in self.units.ids), *(f"branch {name}" for name in self.branches.ids)]

    @cached_property
    def lost_mw(self) -> np.ndarray:
        """The capacity missing in each (component, state)."""
        capacity = self.units.capacity
        return np.vstack([capacity[:, :1] - capacity, np.zeros((self.branches.ids.size, capacity.shape[1]))])

    def without_branches(self) -> "System":
        kept = slice(self.units.ids.size)
        components = Components(self.components.probability[kept], self.components.rates[kept])
        return replace(self, branches=self.branches.take(np.arange(0)), components=components)


def summed(table: np.ndarray, states: np.ndarray) -> np.ndarray:
    """For each row of component states, the total of a (component, state) table."""
    total = np.full(len(states), table[:, 0].sum())
    for state in range(1, table.shape[1]):
        # Not a matrix product, whose rounding would depend on the threads that a machine gives it.
        total += np.einsum("ik,k->i", states == state, table[:, state] - table[:, 0])
    return total
