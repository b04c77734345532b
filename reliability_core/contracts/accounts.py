"""Who is owed what, without a column for each of them.

An account is a set of load points whose amounts stay in proportion year after year, since they share their
outages and their terms. Only accounts are priced and stored; a load point's amount is its `scale` times that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.groups import Groups

Series = dict[str, np.ndarray]  # by (year, column)


@dataclass(frozen=True)
class Accounts:
    of: np.ndarray  # per load point
    scale: np.ndarray  # per load point, in money
    groups: Groups  # over accounts
    weights: np.ndarray  # per account, the sum of its scales

    @property
    def size(self) -> int:
        return self.weights.size

    def by_feeder(self, amounts: np.ndarray) -> np.ndarray:
        """Money, summed year by year: a column per feeder and a last one for the system."""
        return self.groups.total(amounts, self.weights)


class Settlement(NamedTuple):
    """Some years of one contract."""

    amounts: Series  # by account
    figures: Series  # whatever else it reports, with columns of its own


def open_accounts(of: np.ndarray, scale: np.ndarray, groups: Groups) -> Accounts:
    """`groups` is over load points, and each account lies within one feeder."""
    return Accounts(of, scale, groups.pooled(of), np.bincount(of, scale))


def alike(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One member of each distinct row, in order of the first column; and which of those each row is."""
    keys = np.column_stack(columns).astype(float)
    order = np.lexsort(keys.T[::-1])
    new = np.concatenate([[True], (keys[order[1:]] != keys[order[:-1]]).any(axis=1)])
    which = np.empty(order.size, np.int64)
    which[order] = np.cumsum(new) - 1
    return order[new], which
