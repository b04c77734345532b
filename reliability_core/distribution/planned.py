"""Planned outages. The switching is done beforehand, so only those whom it cannot feed lose supply."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.distribution.effects import Effects
from gridrisk.reliability_core.distribution.faults import FaultAnalysis, analyse_faults
from gridrisk.reliability_core.laws import Law


@dataclass(frozen=True)
class Planned:
    """Works on single elements, one array entry each, at random times of the year."""

    element: np.ndarray
    per_year: np.ndarray
    duration_h: np.ndarray
    law: np.ndarray  # of the duration; indexes `laws`
    notified: np.ndarray
    laws: tuple[Law, ...]


def planned_effects(analysis: FaultAnalysis, planned: Planned) -> Effects:
    """Whom each work interrupts, over the analysis's own order. `element` numbers the works."""
    network, size = analysis.network, analysis.network.elements.ids.size
    # As faults that are never mended, so that every device is worth operating.
    worked = replace(
        network.elements,
        failure_rate=np.bincount(planned.element, minlength=size).astype(float),
        momentary_rate=np.zeros(size),
        repair_h=np.full(size, np.inf),
    )
    effects = analyse_faults(replace(network, elements=worked), analysis.operation).effects
    waits = effects.bounds[:, 1] < effects.bounds[:, 2]
    element, bounds = effects.element[waits], effects.bounds[waits][:, [1, 1, 2, 2]]
    first, end = (np.searchsorted(element, planned.element, side=side) for side in ("left", "right"))
    work = np.repeat(np.arange(first.size), end - first)
    rows = first[work] + np.arange(work.size) - np.searchsorted(work, work)
    return Effects(effects.order, work, bounds[rows], np.zeros(work.size))
