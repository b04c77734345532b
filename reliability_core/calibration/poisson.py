"""The law of a feeder's FEC over any time, by the Poisson shortcut, without sampling."""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.calibration.feeders import FeederFaults

MAX_POINTS = 2**16
_ROUNDING = 1e-13  # masses below this are the transform's own error


class Lattice(NamedTuple):
    """Probabilities of evenly spaced values."""

    values: np.ndarray
    mass: np.ndarray
    step: float


def fec_law(faults: FeederFaults, factor: float, years: float) -> Lattice:
    """FEC summed over `years`, by inverting its characteristic function.

    Faults interrupt whole customers, so the lattice is exact unless it would be too long. A coarser one
    shares each fault between the two nearest points, which keeps the mean.
    """
    sizes, counts = faults.customers, faults.rates(factor) * years
    if not counts.any():
        return Lattice(np.zeros(1), np.ones(1), 1 / faults.served)
    mean, spread = (sizes * counts).sum(), math.sqrt((sizes**2 * counts).sum())
    low, high = max(mean - 9 * spread, 0.0), mean + 9 * spread + 14 * sizes.max()
    step = max(float(np.gcd.reduce(sizes.astype(np.int64))), (high - low) / (MAX_POINTS - 2))
    first, points = math.floor(low / step), 2 ** math.ceil(math.log2((high - low) / step + 1.5))
    below, fraction = np.divmod(sizes / step, 1)
    places = np.concatenate([below, below + 1]).astype(int) % points
    jumps = np.bincount(places, np.concatenate([counts * (1 - fraction), counts * fraction]), points)
    # The transform wraps round, so a window far from zero needs no more points than one near it.
    mass = np.roll(np.fft.irfft(np.exp(np.fft.rfft(jumps) - counts.sum()), points), -first)
    mass[mass < _ROUNDING] = 0.0
    return Lattice((first + np.arange(points)) * step / faults.served, mass / mass.sum(), step / faults.served)
