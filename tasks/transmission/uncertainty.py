"""The bootstrap step: what the shortness of the log leaves unknown of the expected penalty."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrisk.reliability_core import risk
from gridrisk.reliability_core.estimates import Stopping
from gridrisk.reliability_core.transmission.bootstrap import gather, interval, replicate
from gridrisk.reliability_core.transmission.closed_form import expected_penalty
from gridrisk.tasks.blocks import Job, Outcome, block_rows, run_blocks
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.locations import Location
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Records, Variable, salt, start_group, write_labels
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.inputs import TransmissionInputs
from gridrisk.tasks.transmission.simulation import no_target

if TYPE_CHECKING:
    from distributed import Client

GROUP = "bootstrap"
_WORK_PER_ASSET = 5000  # a refit takes about as long as simulating so many outages


def _spread(scope: str, ids: Any, samples: np.ndarray, fitted: np.ndarray) -> Scores:
    values: dict[Index, Any] = {g.PENALTY_SD: risk.standard_deviation(samples)}
    values |= dict(zip((g.PENALTY_LOW, g.PENALTY_HIGH), interval(samples, fitted), strict=True))
    return Scores("bootstrap", scope, ids, values)


def resample(
    inputs: TransmissionInputs, store: Location, client: "Client", progress: Callable[[Job, Outcome], None]
) -> list[Scores]:
    """The scores of the system, then of the assets."""
    portfolio, history = inputs.portfolio, inputs.study.history
    assert portfolio and portfolio.fitted and history
    ids, folder = portfolio.assets.ids, store.absolute() / GROUP
    start_group(folder, {})
    variable = Variable("penalty", {"asset": ids.size}, g.MONEY, "expected penalty before any cap", "float64")
    size = block_rows(ids.size, _WORK_PER_ASSET * ids.size, 1)
    records = Records(str(folder), "replicate", size, (variable,), salt(inputs.fingerprint, replicate))
    evidence, seed = portfolio.fitted.evidence, inputs.study.simulation.seed
    compute = partial(replicate, evidence, portfolio.assets, portfolio.tariff, seed)
    (outcome,) = run_blocks(client, [Job(records, Stopping(history.bootstrap), compute, gather, no_target)], progress)
    write_labels(folder, "asset", "asset", ids)
    publish(records, outcome.rows, ["asset"], [View("penalty", "penalty", variable.unit, variable.long_name)])
    samples = np.concatenate(outcome.summary["penalty"])
    fitted = expected_penalty(portfolio.assets, portfolio.tariff)
    system = _spread("system", [""], samples.sum(axis=1, keepdims=True), fitted.sum(keepdims=True))
    return [system, _spread("asset", ids, samples, fitted)]
