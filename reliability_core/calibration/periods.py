"""Years or months of a network's indices, from the chronological simulator."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.distribution.faults import FaultAnalysis, analyse_faults
from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.distribution.model import Model, build_model
from gridrisk.reliability_core.distribution.simulation import simulate


@dataclass(frozen=True)
class PeriodModel:
    model: Model
    groups: Groups  # over cohorts
    years: float  # in a period
    feeders: np.ndarray
    points: np.ndarray


def period_model(
    analysis: FaultAnalysis, groups: Groups, years: float, feeders: np.ndarray, points: np.ndarray | None = None
) -> PeriodModel:
    """The clock is stretched until a period lasts a year, durations too, so that faults overlap as often as they do."""
    e, operation = analysis.network.elements, analysis.operation
    elements = replace(
        e,
        failure_rate=e.failure_rate * years,
        momentary_rate=e.momentary_rate * 0,
        repair_h=e.repair_h / years,
        switching_h=e.switching_h / years,
        transfer_h=None if e.transfer_h is None else e.transfer_h / years,
    )
    operation = replace(operation, min_duration_h=operation.min_duration_h / years)
    model = build_model(analyse_faults(replace(analysis.network, elements=elements), operation))
    return PeriodModel(
        model, groups.pooled(model.cohort), years, feeders, np.zeros(0, int) if points is None else points
    )


def simulate_periods(of: PeriodModel, seed: int, first: int, count: int) -> dict[str, np.ndarray]:
    """`fec` and `dec` by (period, feeder) and, if load points are wanted, `fic` and `dic` by (period, load point)."""
    arrays, found = simulate(of.model, seed, first, count), {}
    for whole, own, scale in (("fec", "fic", 1.0), ("dec", "dic", of.years)):
        found[whole] = (of.groups.per_customer(arrays[own])[:, of.feeders] * scale).astype(np.float32)
        if of.points.size:
            found[own] = arrays[own][:, of.model.cohort[of.points]] * np.float32(scale)
    return found
