"""Ageing by heat and by impacts: from a hot-spot curve to histograms of remaining life.

Loss of life runs from 0 to 100 %. Heat adds to it steadily, moderate impacts in jumps, and a fatal
impact ends the life at once.
"""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import hot_loop, inlined
from gridrisk.reliability_core.laws import Law, draw, law_table
from gridrisk.reliability_core.spares.lives import Life, from_classes
from gridrisk.reliability_core.streams import exponential, open_stream, stream_key

# NBR 5416: log10(life in hours) = A + B / (273 + hot spot), with A by insulation class.
_A, _B = {55: -14.133, 65: -13.391}, 6972.15


def thermal_rate(hot_spot_c: np.ndarray, insulation_class: int) -> np.ndarray:
    """Per cent of life lost in a year at each temperature."""
    return 100 * HOURS_PER_YEAR * 10.0 ** -(_A[insulation_class] + _B / (273 + hot_spot_c))


@dataclass(frozen=True)
class Ageing:
    """`thermal` is the rate of loss, in per cent a year, in each of the equal steps of a year."""

    thermal: np.ndarray
    moderate_rate: float = 0.0
    moderate_loss: float = 0.0
    fatal_rate: float = 0.0
    severity: Law = Law()  # noqa: RUF009 (frozen)

    @property
    def worn(self) -> np.ndarray:
        """Thermal loss since 1 January, at the ends of the steps."""
        return np.append(0.0, np.cumsum(self.thermal) / self.thermal.size)


@inlined
def _worn_by(worn: np.ndarray, age: float) -> float:
    years = math.floor(age)
    place = (age - years) * (worn.size - 1)
    step = min(int(place), worn.size - 2)
    return years * worn[-1] + worn[step] + (place - step) * (worn[step + 1] - worn[step])


@inlined
def _age_at(worn: np.ndarray, loss: float) -> float:
    """The inverse of `_worn_by`."""
    years = math.floor(loss / worn[-1])
    loss, low, high = loss - years * worn[-1], 0, worn.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if worn[middle] <= loss else (low, middle)
    return years + (low + (loss - worn[low]) / (worn[high] - worn[low])) / (worn.size - 1)


@hot_loop
def _live(
    worn: np.ndarray, rates: tuple, laws: np.ndarray, name: tuple, start: float, lives: np.ndarray, path: np.ndarray
) -> int:
    """Fill `lives`. `path` takes (age, loss) before and after each impact, while it has room."""
    moderate_rate, moderate_loss, fatal_rate = rates
    seed, purpose, first = name
    points = 0
    for sample in range(lives.size):
        fatal, state = exponential(open_stream(seed, purpose, first + sample, 0))
        fatal, age, knocks = fatal / fatal_rate, 0.0, start
        while True:
            wait, state = exponential(state)
            age = min(age + wait / moderate_rate, fatal)
            if age == math.inf or _worn_by(worn, age) + knocks >= 100:
                age = _age_at(worn, 100 - knocks)
                break
            size, state = draw(state, laws, 0)
            before = _worn_by(worn, age) + knocks
            knocks += 100.0 if age == fatal else size * moderate_loss
            after = _worn_by(worn, age) + knocks
            if points + 2 <= len(path):
                path[points, 0], path[points, 1] = age, before
                path[points + 1, 0], path[points + 1, 1] = age, min(after, 100.0)
                points += 2
            if after >= 100:
                break
        lives[sample] = age
    return points


def _sample(model: Ageing, seed: int, first: int, count: int, start: float, room: int) -> tuple[np.ndarray, np.ndarray]:
    lives, path = np.empty(count), np.empty((room, 2))
    rates = float(model.moderate_rate), float(model.moderate_loss), float(model.fatal_rate)
    name = seed, stream_key("ageing"), first
    points = _live(model.worn, rates, law_table([model.severity]), name, float(start), lives, path)
    return lives, path[:points]


def sample_lives(model: Ageing, seed: int, count: int, start_loss: float = 0.0) -> np.ndarray:
    """Years until the end of life, of units that have lost `start_loss` per cent so far."""
    return _sample(model, seed, 0, count, start_loss, 0)[0]


def loss_path(model: Ageing, seed: int, sample: int) -> np.ndarray:
    """Rows of (age, loss of life) along one of the lives of `sample_lives`."""
    life, impacts = _sample(model, seed, sample, 1, 0.0, 2000)
    return np.vstack([[0.0, 0.0], impacts, [life[0], 100.0]])


def remaining_life(lives: np.ndarray, age: float, classes: int = 20, end: float | None = None) -> Life:
    """Equal classes of life left at `age`, up to a total life of `end`, by default the longest sampled."""
    left, span = lives[lives > age] - age, (end or lives.max()) - age
    if left.size == 0 or span <= 0:
        raise ValueError(f"no sampled life is longer than {age:g} years")
    counts, edges = np.histogram(np.minimum(left, span), classes, (0, span))
    return from_classes(edges[:-1], edges[1:], counts)
