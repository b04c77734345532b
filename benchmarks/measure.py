"""Timing helpers. Every figure is a ratio of times taken in the same run."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    name: str
    value: float
    target: float
    at_least: bool = False
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.at_least else self.value <= self.target


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def paired(top: Callable[[], object], bottom: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The median of `top`'s time over `bottom`'s, taken in turns so that both meet the same load.

    Also returns the median time of `bottom`. A first, untimed pair warms up both.
    """
    top(), bottom()
    pairs = [(seconds(top), seconds(bottom)) for _ in range(repeats)]
    return statistics.median(a / b for a, b in pairs), statistics.median(b for _, b in pairs)
