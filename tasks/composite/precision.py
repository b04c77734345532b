"""When a simulation has run long enough."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.blocks import Summary

LEAST_SEEN = 30
_MEASURES = {"lolp": 0, "lole": 0, "epns": 1, "eens": 1, "lolf": 2}


@dataclass(frozen=True)
class Precision:
    """The β of a run, whose means are added to `known`: the system's LOLP, EPNS and LOLF from elsewhere."""

    headline: list[int]
    indices: tuple[str, ...]
    known: Estimate
    target: float | None = None

    def beta(self, own: Estimate) -> float:
        """Undefined unless every watched mean is above zero."""
        watched = [_MEASURES[name] for name in self.indices]
        value, error = (own.value + self.known.value)[watched], np.hypot(own.std_error, self.known.std_error)[watched]
        return float((error / value).max()) if (value > 0).all() else math.nan

    def trusted(self, rows: int, seen: float) -> bool:
        """Whether enough events were seen to tell the error, or so many unseen ones would hardly matter."""
        return seen >= LEAST_SEEN or 0.01 * rows * self.known.value[0] > LEAST_SEEN

    def may_stop(self, rows: int, seen: float) -> bool:
        """It also may, with a warning, once three events that a control variate missed would be half the target."""
        return self.trusted(rows, seen) or rows * self.known.value[0] * (self.target or 0.0) / 2 > 3

    def reached(self, summary: Summary) -> float:
        return self.beta(summary["moments"].estimate.take(self.headline))

    def __call__(self, summary: Summary) -> float:
        return self.reached(summary) if self.may_stop(summary["moments"].rows, summary["seen"]) else math.nan
