"""What every method estimates, as one row of columns, so that results add, subtract and average alike.

Columns hold probabilities, MW, money per hour and frequencies per 8760 h.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.composite.curtailment import Shortfall
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW, System

KW_PER_MW = 1000.0


class Tests(NamedTuple):
    """The test functions of the samples in which any is not zero."""

    samples: np.ndarray
    values: np.ndarray  # (column, sample)

    def __sub__(self, other: "Tests") -> "Tests":
        samples = np.union1d(self.samples, other.samples)
        values = np.zeros((len(self.values), samples.size))
        values[:, np.searchsorted(samples, self.samples)] = self.values
        values[:, np.searchsorted(samples, other.samples)] -= other.values
        differing = (np.abs(values) > LEAST_SHED_MW / 10).any(axis=0)
        return Tests(samples[differing], values[:, differing])


@dataclass(frozen=True)
class Columns:
    """Where each measure is. Scopes are the system, then each area, then each bus that has load."""

    system: System

    @cached_property
    def load_buses(self) -> np.ndarray:
        return np.flatnonzero(self.system.buses.peak_mw > 0)

    @property
    def areas(self) -> slice:
        return slice(1, 1 + self.system.buses.area_ids.size)

    @property
    def buses(self) -> slice:
        return slice(self.areas.stop, self.scopes)

    @property
    def scopes(self) -> int:
        return self.areas.stop + self.load_buses.size

    @cached_property
    def places(self) -> dict[str, slice]:
        sizes = dict.fromkeys(("lolp", "epns", "lolf"), self.scopes)
        sizes["cost"] = self.scopes if self.system.buses.cost else 0
        sizes |= {"lolf_by_load": 1, "unsolved": 1, "unsolved_mw": 1, "avoidable": len(self.system.components)}
        sizes |= {"solved": 1, "solved_mw": 1}  # LOLP and EPNS without the unsolved states
        # The spread of a sum gives the covariance that the error of a ratio needs.
        sizes |= {"lolp+lolf": self.scopes, "lolf_by_load+lolf": 1}
        ends = np.cumsum(list(sizes.values())).tolist()
        return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}

    def __getitem__(self, name: str) -> slice:
        return self.places[name]

    def __len__(self) -> int:
        return self.places["lolf_by_load+lolf"].stop

    @property
    def headline(self) -> list[int]:
        """The system's LOLP, EPNS and LOLF."""
        return [self[name].start for name in ("lolp", "epns", "lolf")]

    def by_scope(self, of_load_buses: np.ndarray) -> np.ndarray:
        """Amounts by (load bus, ...) with their totals for the system and each area put first."""
        area = self.system.buses.area[self.load_buses]
        totals = np.empty((self.scopes, *of_load_buses.shape[1:]))
        totals[self.buses] = of_load_buses
        for each in range(self.system.buses.area_ids.size):
            totals[1 + each] = of_load_buses[area == each].sum(axis=0)
        totals[0] = totals[self.areas].sum(axis=0)
        return totals

    def shed(self, shortfall: Shortfall) -> tuple[np.ndarray, np.ndarray]:
        """By (scope, failed pair): the MW shed, and whether the scope fails."""
        shed = self.by_scope(shortfall.shed.T[self.load_buses])
        fails = shed > LEAST_SHED_MW
        fails[0] = True
        return shed, fails

    def surcharge(self, hours: np.ndarray) -> np.ndarray:
        """By (load bus, ...): how much more a MWh costs in an interruption of these hours than in the longest."""
        cost = self.system.buses.cost
        assert cost is not None
        curves = KW_PER_MW * (cost.per_kwh - cost.per_kwh[-1]).T[self.load_buses]
        return np.array([np.interp(own, cost.duration_h, curve) for own, curve in zip(hours, curves, strict=True)])

    def of_failures(self, shortfall: Shortfall, states: np.ndarray) -> np.ndarray:
        """The values that a failed state gives by itself, with `avoidable` as the MW shed while a component is out."""
        values = np.zeros((len(self), shortfall.failed.size))
        shed, values[self["lolp"]] = self.shed(shortfall)
        values[self["epns"]] = shed
        np.multiply((states > 0).T, shed[0], out=values[self["avoidable"]])
        values[self["unsolved"]], values[self["unsolved_mw"]] = shortfall.unsolved, shortfall.unsolved * shed[0]
        return values

    def complete(self, values: np.ndarray) -> np.ndarray:
        """Fill in, in place, the columns that follow from the others. `cost` holds only surcharges until then."""
        epns, lolf, out = values[self["epns"]], values[self["lolf"]], self.system.components.unavailability[:, None]
        if cost := self.system.buses.cost:
            values[self["cost"]] += self.by_scope(
                KW_PER_MW * cost.per_kwh[-1, self.load_buses, None] * epns[self.buses]
            )
        # EPNS less EPNS given that the component is whole.
        values[self["avoidable"]] -= out * epns[0]
        values[self["avoidable"]] *= 1 / (1 - out)
        values[self["solved"]] = values[self["lolp"]][0] - values[self["unsolved"]]
        values[self["solved_mw"]] = epns[0] - values[self["unsolved_mw"]]
        np.add(values[self["lolp"]], lolf, out=values[self["lolp+lolf"]])
        values[self["lolf_by_load+lolf"]] = values[self["lolf_by_load"]] + lolf[0]
        return values
