"""What the contracts make the utility pay in each of several designs, simulated on the same years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrisk.reliability_core.contracts.compensation import build_compensation
from gridrisk.reliability_core.contracts.incentives import IncentiveTerms, build_incentive
from gridrisk.reliability_core.contracts.pricing import Contract, price_years
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.groups import group_by_feeder
from gridrisk.reliability_core.distribution.model import Model, build_model
from gridrisk.reliability_core.estimates import Estimate, moments, worst_beta
from gridrisk.reliability_core.planning.design import Design
from gridrisk.tasks.blocks import Job, Summary, Workplace, block_rows, run_blocks
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.locations import Location
from gridrisk.tasks.planning.base import Base
from gridrisk.tasks.planning.study import PlanningStudy
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Arrays, Records, Variable, salt, write_labels

Priced = tuple[Model, list[Contract]]
_WORK_PER_FAULT = 100  # settling a fault month by month, against only booking it


@dataclass(frozen=True)
class Payments:
    """Yearly means by design. `saving` is against the first, whose error mostly cancels."""

    names: tuple[str, ...]
    paid: Estimate
    saving: Estimate
    by_load_point: np.ndarray
    years: int

    def of(self, names: Sequence[str]) -> tuple[Estimate, Estimate]:
        columns = [self.names.index(name) for name in names]
        return self.paid.take(columns), self.saving.take(columns)


def _priced(design: Design, base: Base) -> Priced:
    # A customer moved to another feeder stays in the same set, on the same terms.
    points = replace(design.network.load_points, feeder=base.design.network.load_points.feeder)
    analysis = analyse_faults(replace(design.network, load_points=points), base.rules.operation)
    model = build_model(analysis, weather=base.rules.weather)
    groups = group_by_feeder(replace(points, load_kw=np.nan_to_num(points.load_kw)))
    return model, [
        build_incentive(own.terms, model.cohort, groups)
        if isinstance(own.terms, IncentiveTerms)
        else build_compensation(own.terms, model, groups)
        for own in base.contracts
    ]


def _compute(designs: Sequence[Priced], seed: int, first: int, rows: int) -> Arrays:
    paid, by_point = np.zeros((rows, len(designs))), np.zeros((len(designs), designs[0][0].cohort.size))
    for k, (model, contracts) in enumerate(designs):
        for contract, block in zip(contracts, price_years(model, seed, first, rows, contracts)[1], strict=True):
            paid[:, k] += contract.loss_sign * block[f"system_{contract.headline}"]
            accounts = contract.loss_sign * block["per_account"].sum(axis=0, dtype=float)
            by_point[k] += accounts[contract.accounts.of] * contract.accounts.scale
    return {"compensation": paid.astype(np.float32), "by_load_point": by_point}


def _summarise(batch: int, block: Arrays, _first: int) -> Summary:
    paid = block["compensation"].astype(float)
    return {
        "paid": moments(paid, batch),
        "saving": moments(paid[:, :1] - paid, batch),
        "points": block["by_load_point"],
    }


def _beta(summary: Summary) -> float:
    return worst_beta(summary["paid"].estimate)


def name_cases(store: Location, names: Sequence[str]) -> None:
    write_labels(store, "case", "case", np.array(names, object))


def simulate_payments(designs: Mapping[str, Design], base: Base, study: PlanningStudy, place: Workplace) -> Payments:
    """Each feeder's faults come from one stream, so designs that differ only in their devices meet the same faults."""
    priced = [_priced(design, base) for design in designs.values()]
    keys = study.simulation
    unit = f"{study.currency}/yr"
    first, points = priced[0][0], base.design.network.load_points.ids.size
    variables = (
        Variable("compensation", {"case": len(priced)}, unit, "paid under the contracts"),
        Variable(
            "by_load_point", {"case": len(priced), "load_point": points}, unit, "summed over years", "float64", True
        ),
    )
    identity = fingerprint(
        networks=[design.network for design in designs.values()],
        operation=base.rules.operation,
        weather=[study.seasons, study.storms],
        terms=[own.terms for own in base.contracts],
        seed=keys.seed,
    )
    size = block_rows(first.cohorts, _WORK_PER_FAULT * len(priced) * max(first.faults_per_year, 1), first.span)
    records = Records(str(place.store.absolute()), "year", size, variables, salt(identity, price_years))
    _compute(priced[:1], keys.seed, 0, 2)  # so that the workers find the kernels compiled
    job = Job(records, keys.stopping, partial(_compute, priced, keys.seed), partial(_summarise, first.batch), _beta)
    (outcome,) = run_blocks(place.client, [job], place.progress)
    name_cases(place.store, list(designs))
    publish(records, outcome.rows, ["case"], [View("compensation", "compensation", unit, variables[0].long_name)])
    paid, saving = (outcome.summary[name].estimate for name in ("paid", "saving"))
    return Payments(tuple(designs), paid, saving, outcome.summary["points"] / outcome.rows, outcome.rows)
