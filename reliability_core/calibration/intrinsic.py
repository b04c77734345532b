"""The intrinsic-error test: is a short record of any index as near its model's law as the model's own records are?"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.streams import alias_table, choose, open_stream, stream_key

PURPOSE = stream_key("calibration resampling")
TIE = 1e-12  # the error is discrete, and often equals its threshold
MAX_CLASSES = 1_000_000
_SLOT = np.dtype([("keep", "f8"), ("alias", "u4")], align=True)


def classify(values: np.ndarray, width: float) -> np.ndarray:
    """Classes are centred on the multiples of `width`. A value on an edge goes up, however it was rounded."""
    return np.minimum(np.floor(np.asarray(values, float) / width + 0.5001), MAX_CLASSES).astype(np.int64)


@dataclass(frozen=True)
class ClassCounts:
    """How many samples fell in each class; it adds up block by block."""

    counts: np.ndarray

    def __add__(self, other: "ClassCounts") -> "ClassCounts":
        size = max(self.counts.size, other.counts.size)
        return ClassCounts(_padded(self.counts, size) + _padded(other.counts, size))

    @property
    def probabilities(self) -> np.ndarray:
        return self.counts / self.counts.sum()


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    return values if values.size >= size else np.concatenate([values, np.zeros(size - values.size, values.dtype)])


def sample_error(probabilities: np.ndarray, classes: np.ndarray, simulated: float = math.inf) -> Estimate:
    """E = Σ|p − q| over all classes. Its error is that of estimating p from `simulated` periods."""
    met, counts = np.unique(classes, return_counts=True)
    p, q = np.append(probabilities, 0.0)[np.minimum(met, probabilities.size)], counts / classes.size
    short = min(p[p < q].sum(), 1.0)
    return Estimate(max(2 - 2 * np.minimum(p, q).sum(), 0.0), 2 * math.sqrt(short * (1 - short) / simulated))


def _class_errors(p: np.ndarray, size: int) -> np.ndarray:
    """De Moivre's mean absolute deviation of each class's frequency."""
    from scipy.special import gammaln, xlog1py, xlogy

    above = np.minimum(np.floor(size * p) + 1, size)
    logs = (
        gammaln(size + 1) - gammaln(above + 1) - gammaln(size - above + 1) + xlogy(above, p) + xlog1py(size - above, -p)
    )
    return 2 * above * (1 - p) * np.exp(logs) / size


def mean_error(probabilities: np.ndarray, size: int, simulated: float = math.inf) -> Estimate:
    """The mean intrinsic error in closed form. Its error is that of estimating p from `simulated` periods."""
    p = np.minimum(probabilities[probabilities > 0], 1.0)
    errors = _class_errors(p, size)
    slope = (errors - _class_errors(p * (1 - 1e-4), size)) / (p * 1e-4)
    return Estimate(float(errors.sum()), math.sqrt((p * (slope - (p * slope).sum()) ** 2).sum() / simulated))


@kernel
def _resample(
    table: np.ndarray, reference: np.ndarray, size: int, seed: int, key: np.uint64, first: int, errors: np.ndarray
) -> None:
    counts, picks = np.zeros(table.size, np.uint32), np.empty(size, np.uint64)
    shares = np.arange(size + 1) / size
    for draw in range(errors.size):
        state = open_stream(seed, PURPOSE, first + draw, key)
        for k in range(size):
            picks[k], state = choose(state, table)
            counts[picks[k]] += 1
        overlap = 0.0
        for pick in picks:  # only classes that the record met can overlap, and each is emptied once added
            overlap += min(reference[pick], shares[counts[pick]])
            counts[pick] = 0
        errors[draw] = max(2.0 - 2.0 * overlap, 0.0)


def resample(
    source: np.ndarray, reference: np.ndarray, size: int, seed: int, name: str, first: int, draws: int
) -> np.ndarray:
    """The errors against `reference` of records of `size` drawn from `source`. A draw depends on its number alone."""
    support = np.flatnonzero(source > 0)
    table, errors = np.zeros(support.size, _SLOT), np.empty(draws)
    table["keep"], table["alias"] = alias_table(source[support])
    _resample(table, _padded(reference, source.size)[support], size, seed, stream_key(name), first, errors)
    return errors


class Limits(NamedTuple):
    """What the model's own records give: the mean error, the threshold, and the share within the threshold."""

    mean: Estimate
    threshold: Estimate
    coverage: Estimate

    def band(self, errors: Any) -> Any:
        """0 up to the mean, 1 in the transition region, 2 above the threshold: a positive test."""
        return np.where(errors > self.threshold.value + TIE, 2, errors > self.mean.value + TIE)


def limits(
    probabilities: np.ndarray, size: int, errors: np.ndarray, confidence: float, simulated: float = math.inf
) -> Limits:
    """The threshold is the least of the resampled `errors` that at least `confidence` of them do not exceed."""
    ordered, draws, mean = np.sort(errors), errors.size, mean_error(probabilities, size, simulated)
    rank, spread = (
        math.ceil(confidence * draws - 1e-9) - 1,
        math.ceil(2 * math.sqrt(draws * confidence * (1 - confidence))),
    )
    # Two standard errors of the rank either side; the simulated classes shift the threshold as they do the mean.
    noise = (ordered[min(rank + spread, draws - 1)] - ordered[max(rank - spread, 0)]) / 4
    threshold = Estimate(float(ordered[rank]), math.hypot(noise, mean.std_error))
    return Limits(mean, threshold, share(errors <= threshold.value + TIE))


def share(hits: np.ndarray) -> Estimate:
    chance = float(hits.mean())
    return Estimate(chance, math.sqrt(chance * (1 - chance) / hits.size))


def surely_positive(probabilities: np.ndarray, classes: np.ndarray, confidence: float) -> bool:
    """Whether an error is past any possible threshold, by McDiarmid's inequality, so that none need be drawn."""
    margin = math.sqrt(-2 * math.log1p(-confidence) / classes.size)
    mean = _class_errors(np.minimum(probabilities[probabilities > 0], 1.0), classes.size).sum()
    return bool(sample_error(probabilities, classes).value > mean + margin)
