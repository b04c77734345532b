"""How long an interruption lasts, and how often it outlasts a given time."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.laws import Law, inverse_survival, survival

# Panels between these quantiles of each law follow both a sharp peak and a long tail.
_PANELS = np.concatenate([1 - np.logspace(-8, -1, 8), np.linspace(0.8, 0.2, 4), np.logspace(-1, -17, 17)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_AT_ONCE = 2000


@dataclass(frozen=True)
class Durations:
    """Each entry is a random time or, given a rival, the shorter of two independent ones."""

    laws: tuple[Law, ...]
    mean_h: np.ndarray
    law: np.ndarray
    rival_h: np.ndarray | None = None
    rival_law: np.ndarray | None = None

    def __add__(self, other: "Durations") -> "Durations":
        """The entries of both. The laws of `other` begin with these."""
        times = np.append(self.mean_h, other.mean_h), np.append(self.law, other.law)
        if self.rival_h is None or self.rival_law is None or other.rival_h is None or other.rival_law is None:
            return Durations(other.laws, *times)
        return Durations(
            other.laws, *times, np.append(self.rival_h, other.rival_h), np.append(self.rival_law, other.rival_law)
        )

    def slowed(self, factor: float, rival_factor: float = 1.0) -> "Durations":
        rival_h = None if self.rival_h is None else self.rival_h * rival_factor
        return replace(self, mean_h=self.mean_h * factor, rival_h=rival_h)

    def beyond(self, hours: float, *, inclusive: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """P(D > hours), or P(D >= hours) if `inclusive`, and the mean excess E[max(D - hours, 0)]."""
        mean = self.mean_h
        if self.rival_h is not None:
            mean = mean * self.rival_h / np.maximum(mean + self.rival_h, np.finfo(float).tiny)
        timed = mean > 0
        if hours == 0:
            chance, excess = (timed | inclusive).astype(float), mean.copy()
        else:
            chance = np.exp(-hours / np.where(timed, mean, 1.0)) * timed
            excess = mean * chance

        # That was exact for exponential laws, and for the mean of any single law.
        shaped = np.array([law.family != "exponential" for law in self.laws])
        if not shaped.any() or (hours == 0 and self.rival_h is None):
            return chance, excess
        means = np.column_stack([m for m in (self.mean_h, self.rival_h) if m is not None])
        laws = np.column_stack([law for law in (self.law, self.rival_law) if law is not None])
        todo = timed & shaped[laws].any(axis=1)
        for pair in np.unique(laws[todo], axis=0):
            entries = np.flatnonzero(todo & (laws == pair).all(axis=1))
            distinct, which = np.unique(means[entries], axis=0, return_inverse=True)
            parts = [
                _integrate([self.laws[law] for law in pair], distinct[k : k + _AT_ONCE], hours, inclusive)
                for k in range(0, len(distinct), _AT_ONCE)
            ]
            chance[entries], excess[entries] = np.concatenate(parts, axis=1)[:, which.ravel()]
        return chance, excess


def _integrate(laws: list[Law], means: np.ndarray, hours: float, inclusive: bool) -> np.ndarray:
    """The product of the laws' survival functions at `hours`, and its integral from there on."""
    quantiles = [means[:, [k]] * inverse_survival(law, _PANELS) for k, law in enumerate(laws)]
    edges = np.sort(np.maximum(np.hstack([np.zeros((len(means), 1)), *quantiles]), hours), axis=1)
    half = np.diff(edges, axis=1)[:, :, None] / 2
    times = edges[:, :-1, None] + half * (_NODES + 1)
    chance, integrand = np.ones(len(means)), half * _WEIGHTS
    for k, law in enumerate(laws):
        chance *= survival(law, hours / means[:, k], inclusive=inclusive)
        integrand *= survival(law, times / means[:, k, None, None])
    return np.array([chance, integrand.sum(axis=(1, 2))])
