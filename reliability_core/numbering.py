"""Numbers for things that repeat: names, and the rows of a matrix."""

from collections.abc import Hashable, Sequence
from itertools import count
from typing import TypeVar

import numpy as np

Name = TypeVar("Name", bound=Hashable)


def numbered(names: Sequence[Name]) -> tuple[tuple[Name, ...], np.ndarray]:
    """The distinct names in the order in which they first appear, and each name's place among them."""
    seen: dict[Name, int] = {}
    first = np.fromiter(map(seen.setdefault, names, count()), np.intp, len(names))
    return tuple(seen), np.cumsum(first == np.arange(first.size))[first] - 1


def distinct_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index and inverse of `np.unique` over rows, which is ten times slower."""
    order = np.lexsort(matrix.T[::-1])
    ranked, new = matrix[order], np.ones(order.size, bool)
    new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    which = np.empty_like(order)
    which[order] = np.cumsum(new) - 1
    return order[new], which
