"""The thesis's networks as calibration sees them, and synthetic records of their feeders."""

from functools import cache

import numpy as np

from gridrisk.reliability_core.calibration.feeders import feeder_faults, owners
from gridrisk.reliability_core.calibration.trials import Rules, Trial
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.reading.study_files import load_study

SECTIONS = "LT001 LT004 LT007 LT010"
SEVEN_LINES = " ".join(f"LD000{k}" for k in range(1, 8))


@cache
def network(name):
    inputs = read_inputs(load_study(name))
    return inputs.analysis, inputs.groups


def trial(name, feeder=0, altered="", width=0.1, draws=20_000, chronological=False, years=1.0):
    """With no `altered` elements, all the feeder's lines are adjustable."""
    analysis, groups = network(name)
    elements = analysis.network.elements
    chosen = np.isin(elements.ids, altered.split()) if altered else elements.kind == Kind.LINE
    faults = feeder_faults(analysis, groups, feeder, chosen & (owners(analysis, groups) == feeder))
    return Trial(
        analysis, groups, feeder, faults, Rules(years, 0.9, draws, 1, chronological), {"fec": width, "dec": 1.0}
    )


def records(faults, factor, shape, rng, years=1.0):
    """FEC of periods, with each element's faults drawn by NumPy."""
    counts = rng.poisson(faults.rates(factor) * years, (*shape, faults.rate.size))
    return counts @ faults.customers / faults.served
