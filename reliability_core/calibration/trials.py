"""One feeder tested at any factor on its adjustable rates: what sweeps, searches and power studies repeat."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.calibration import intrinsic
from gridrisk.reliability_core.calibration.feeders import FeederFaults, scaled
from gridrisk.reliability_core.calibration.intrinsic import Limits, classify, resample, sample_error, share
from gridrisk.reliability_core.calibration.moments import mean_test_power
from gridrisk.reliability_core.calibration.periods import period_model, simulate_periods
from gridrisk.reliability_core.calibration.poisson import fec_law
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.estimates import Estimate

PERIODS = 20_000  # simulated at each factor, where the shortcut will not do
_SCREEN = 500


class Rules(NamedTuple):
    period_years: float
    confidence: float
    draws: int
    seed: int
    chronological: bool


@dataclass(frozen=True)
class Trial:
    """Factors share their random numbers, so that the verdict does not flicker from one to the next."""

    analysis: FaultAnalysis
    groups: Groups
    feeder: int
    faults: FeederFaults
    rules: Rules
    widths: dict[str, float]  # of the classes of `fec` and `dec`

    def simulated(self, index: str) -> float:
        """How many periods lie behind the index's classes."""
        return PERIODS if index != "fec" or self.rules.chronological else math.inf

    def probabilities(self, factor: float, index: str = "fec") -> np.ndarray:
        if self.simulated(index) == math.inf:
            law = fec_law(self.faults, factor, self.rules.period_years)
            return np.bincount(classify(law.values, self.widths[index]), law.mass)
        factors = np.zeros(self.analysis.network.elements.ids.size)  # the other feeders need not be simulated
        factors[self.faults.element] = np.where(self.faults.adjustable, factor, 1.0)
        model = period_model(
            scaled(self.analysis, factors), self.groups, self.rules.period_years, np.array([self.feeder])
        )
        values = simulate_periods(model, self.rules.seed, 0, PERIODS)[index][:, 0]
        return np.bincount(classify(values, self.widths[index])) / PERIODS

    def limits(self, p: np.ndarray, size: int, index: str = "fec") -> Limits:
        errors = resample(p, p, size, self.rules.seed, f"{index} {self.groups.names[self.feeder]}", 0, self.rules.draws)
        return intrinsic.limits(p, size, errors, self.rules.confidence, self.simulated(index))

    def verdict(self, factor: float, record: np.ndarray) -> tuple[Estimate, Limits]:
        p = self.probabilities(factor)
        return sample_error(p, classify(record, self.widths["fec"]), self.simulated("fec")), self.limits(p, record.size)

    def _plainly_rare(self, p: np.ndarray, size: int, error: float) -> bool:
        """Whether a few draws put an error five standard errors past the threshold, as most of a walk's are."""
        level, errors = 1 - self.rules.confidence, resample(p, p, size, self.rules.seed, "screen", 0, _SCREEN)
        return np.mean(errors >= error - intrinsic.TIE).item() < level - 5 * math.sqrt(level * (1 - level) / _SCREEN)

    @cached_property
    def _cumulants(self) -> tuple[tuple[float, float], ...]:
        return self.faults.cumulant(1), self.faults.cumulant(2)

    def far_off(self, factor: float, record: np.ndarray) -> bool:
        """Whether a record of FEC lies so far out in a tail that it must test positive, which needs no law.

        Its overlap with the law is at most the tail's mass, which Bernstein's inequality bounds. A record of the
        model's own overlaps as little only if each of its values falls in a class with no more than that mass.
        """
        mean, variance = (self.rules.period_years * (fixed + slope * factor) for fixed, slope in self._cumulants)
        if not variance > 0 or self.rules.chronological:
            return False
        width, values = self.widths["fec"], record.tolist()
        below, above = max(mean - max(values) - width, 0.0), max(min(values) - width - mean, 0.0)
        # A fault adds at most 1 to FEC, and takes nothing away.
        tail = math.exp(-max(below**2 / variance, above**2 / (variance + above / 3)) / 2) + intrinsic.TIE
        # All but 1 % of the law is within ten deviations of its mean, by Chebyshev's inequality.
        slight = min(tail * (20 * math.sqrt(variance) / width + 2) + 0.01, 1.0)
        return tail * len(values) < 1 and slight ** len(values) < (1 - self.rules.confidence) / 100

    def accepts(self, factor: float, records: dict[str, np.ndarray]) -> bool:
        """Whether the record of every index given tests negative."""
        if "fec" in records and self.far_off(factor, records["fec"]):
            return False
        for index, record in records.items():
            p, classes = self.probabilities(factor, index), classify(record, self.widths[index])
            if intrinsic.surely_positive(p, classes, self.rules.confidence):
                return False
            error = sample_error(p, classes).value
            if self._plainly_rare(p, record.size, error) or self.limits(p, record.size, index).band(error) == 2:
                return False
        return True

    def evaluate(self, true: float, database: float, size: int, records: int) -> tuple[list[Estimate], float]:
        """Of records made at the `true` factor and tested at the `database`'s: the share in each band.

        Also returns the share that the mean test finds positive, which is exact.
        """
        p, rules = self.probabilities(database), self.rules
        errors = resample(
            p if true == database else self.probabilities(true), p, size, rules.seed, "records", 0, records
        )
        bands = self.limits(p, size).band(errors)
        power = mean_test_power(self.faults, true, database, size * rules.period_years, rules.confidence)
        return [share(bands == band) for band in range(3)], power
