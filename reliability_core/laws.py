"""Laws of times to fail, repair and switch, each scaled to mean 1.

A time is its mean times a draw, so changing the law changes the spread and never the mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args

import numpy as np

from gridrisk.reliability_core.compiled import inlined, kernel, likely
from gridrisk.reliability_core.streams import State, exponential, gamma, normal, uniform

Family = Literal["exponential", "weibull", "lognormal", "gamma", "normal", "constant"]
FAMILIES: tuple[Family, ...] = get_args(Family)
EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, NORMAL, CONSTANT = range(len(FAMILIES))

# A normal law truncated at 0 cannot be much wider than the half-normal, whose cv is 0.7555.
_CV_RANGE = {"weibull": (0.02, 5.0), "lognormal": (0.02, 5.0), "gamma": (0.02, 5.0), "normal": (0.02, 0.75)}


@dataclass(frozen=True)
class Law:
    """A family and, where it has a free shape, its coefficient of variation (deviation over mean)."""

    family: Family = "exponential"
    cv: float | None = None

    def __post_init__(self) -> None:
        if self.family not in _CV_RANGE:
            if self.cv is not None:
                raise ValueError(f"the {self.family} law has a fixed spread and takes no cv")
            return
        low, high = _CV_RANGE[self.family]
        if self.cv is None or not low <= self.cv <= high:
            raise ValueError(
                f"the {self.family} law needs a cv (standard deviation over mean) from {low:g} to {high:g}"
            )


def cv_of_shape(family: Family, shape: float) -> float:
    """The coefficient of variation of a Weibull or gamma law given by its shape."""
    if family == "weibull":
        return math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)))
    if family == "gamma":
        return shape**-0.5
    raise ValueError(f"the {family} law has no shape; only weibull and gamma do")


def _truncated_normal(centre: float) -> tuple[float, float]:
    """Mean and cv of a unit-variance normal law truncated at 0."""
    lift = math.exp(-centre * centre / 2) * math.sqrt(2 / math.pi) / math.erfc(-centre / math.sqrt(2))
    mean = centre + lift
    return mean, math.sqrt(1 - lift * mean) / mean


@cache
def parameters(law: Law) -> tuple[int, float, float]:
    """Family code and (shape, scale), or (mu, sigma) for the lognormal and normal laws."""
    code, cv = FAMILIES.index(law.family), law.cv
    if cv is None:
        return code, 1.0, 1.0
    if code == GAMMA:
        return code, cv**-2, cv**2
    if code == LOGNORMAL:
        variance = math.log1p(cv**2)
        return code, -variance / 2, math.sqrt(variance)
    from scipy.optimize import brentq

    if code == WEIBULL:
        shape = brentq(lambda k: cv_of_shape("weibull", k) - cv, 0.2, 100.0, xtol=1e-13)
        return code, shape, 1 / math.gamma(1 + 1 / shape)
    centre = brentq(lambda c: _truncated_normal(c)[1] - cv, 0.0, 60.0, xtol=1e-13)
    mean = _truncated_normal(centre)[0]
    return code, centre / mean, 1 / mean


def law_table(laws: Sequence[Law]) -> np.ndarray:
    """The rows that `draw` and `draw_in_progress` index."""
    return np.array([parameters(law) for law in laws], dtype=float).reshape(-1, 3)


def _distribution(law: Law) -> Any:
    from scipy import stats  # slow to import, and exponential studies never need it

    code, a, b = parameters(law)
    if code == LOGNORMAL:
        return stats.lognorm(b, scale=math.exp(a))
    if code == NORMAL:
        return stats.truncnorm(-a / b, np.inf, loc=a, scale=b)
    return (stats.weibull_min if code == WEIBULL else stats.gamma)(a, scale=b)


def survival(law: Law, x: np.ndarray, *, inclusive: bool = False) -> np.ndarray:
    """P(X > x), or P(X >= x) if `inclusive`, which matters to the constant law alone."""
    if law.family == "constant":
        return (x <= 1 if inclusive else x < 1).astype(float)
    return np.exp(-x) if law.family == "exponential" else _distribution(law).sf(x)


def inverse_survival(law: Law, chance: np.ndarray) -> np.ndarray:
    """The values exceeded with the given probabilities."""
    if law.family == "constant":
        return np.ones_like(chance)
    return -np.log(chance) if law.family == "exponential" else _distribution(law).isf(chance)


@kernel
def _draw_shaped(state: State, code: float, a: float, b: float) -> tuple[float, State]:
    if code == WEIBULL:
        x, state = exponential(state)
        return b * x ** (1.0 / a), state
    if code == LOGNORMAL:
        x, state = normal(state)
        return math.exp(a + b * x), state
    if code == GAMMA:
        x, state = gamma(state, a)
        return b * x, state
    while code == NORMAL:
        x, state = normal(state)
        if a + b * x > 0.0:
            return a + b * x, state
    return 1.0, state


@inlined
def draw(state: State, laws: np.ndarray, law: int) -> tuple[float, State]:
    """One value of row `law` of a `law_table`."""
    if likely(laws[law, 0] == EXPONENTIAL):
        return exponential(state)
    return _draw_shaped(state, laws[law, 0], laws[law, 1], laws[law, 2])


@kernel
def draw_in_progress(state: State, laws: np.ndarray, law: int) -> tuple[float, float, State]:
    """Age and whole length of the period under way at an arbitrary instant.

    Long periods are likelier to cover the instant, so the length is drawn in proportion to x·f(x).
    Starting from here, rather than from new, is what makes a simulation stationary.
    """
    code, a, b = laws[law, 0], laws[law, 1], laws[law, 2]
    length = 1.0
    if code in (EXPONENTIAL, GAMMA):
        x, state = gamma(state, a + 1.0)
        length = b * x
    elif code == WEIBULL:
        x, state = gamma(state, 1.0 + 1.0 / a)
        length = b * x ** (1.0 / a)
    elif code == LOGNORMAL:
        length, state = _draw_shaped(state, code, a + b * b, b)
    elif code == NORMAL:
        while True:
            length, state = _draw_shaped(state, code, a, b)
            x, state = uniform(state)
            if x * (a + 9.0 * b) < length:
                break
    x, state = uniform(state)
    return x * length, length, state
