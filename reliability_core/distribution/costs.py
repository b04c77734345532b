"""What an interruption costs the customers."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class CostCurve:
    """Cost per kWh by (duration, customer class): linear between the points, level beyond them."""

    duration_h: np.ndarray
    per_kwh: np.ndarray

    def at(self, hours: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(hours, self.duration_h, cost) for cost in self.per_kwh.T])

    def slope(self, hours: np.ndarray) -> np.ndarray:
        """The rise per hour just above each duration, by customer class."""
        level = np.zeros((1, self.per_kwh.shape[1]))
        slopes = np.vstack([level, np.diff(self.per_kwh, axis=0) / np.diff(self.duration_h)[:, None], level])
        return slopes[np.searchsorted(self.duration_h, hours, side="right")]

    def unit_cost(self, mean_h: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Cost per kWh for each mix of customers. An undefined duration goes with no energy lost."""
        return (self.at(np.nan_to_num(mean_h)) * shares).sum(axis=1)
