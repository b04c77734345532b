"""A contract's summed years as estimates, for each load point, each feeder and the system."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import risk
from gridrisk.reliability_core.contracts.compensation import Compensation
from gridrisk.reliability_core.contracts.incentives import INDICES, SIDES, Incentive, sweep_name
from gridrisk.reliability_core.contracts.pricing import Contract
from gridrisk.reliability_core.estimates import Estimate, Moments, divide, ratio
from gridrisk.tasks.blocks import Summary
from gridrisk.tasks.contracts import glossary
from gridrisk.tasks.contracts.inputs import ContractInput
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.scopes import Evaluation, Values, evaluation
from gridrisk.tasks.indices import Index, Scores

METHOD = "monte_carlo"
HEADS = (*(f"{index}_" for index in INDICES), "")
PARTS = (*SIDES, "balance")


@dataclass(frozen=True)
class Assessment:
    given: ContractInput
    contract: Contract
    summary: Summary
    results: Evaluation
    binned: Evaluation | None
    sets: Scores | None
    sweep: Scores | None  # of the system, by the width of the dead band

    @property
    def name(self) -> str:
        return self.given.keys.name

    @property
    def scores(self) -> list[Scores]:
        return [*self.results, *(self.binned or ()), *filter(None, [self.sets, self.sweep])]

    def index(self, name: str) -> Index:
        return glossary.index(name, self.given.keys.money)

    def at_risk(self) -> list[Index]:
        keys = self.given.keys
        return [index for level in dict.fromkeys(keys.risk_levels) for index in glossary.at_risk(level, keys.money)]


def in_money(contract: Contract, level: str, estimate: Estimate) -> Estimate:
    """Accounts become load points; feeders are in money already."""
    accounts = contract.accounts
    return estimate if level == "group" else estimate.take(accounts.of).scaled(accounts.scale)


def _unscaled(contract: Contract, level: str, estimate: Estimate, unbilled: float) -> Estimate:
    """The same for a ratio or a probability, which is `unbilled` where there is nothing to pay."""
    if level == "group":
        return estimate
    return Estimate(
        *(np.where(contract.accounts.scale > 0, part, unbilled) for part in estimate.take(contract.accounts.of))
    )


def _negated(part: Moments) -> Moments:
    return replace(part, total=-part.total, batch_mean=-part.batch_mean)


def _common_factor(contract: Incentive, inputs: DistributionInputs) -> np.ndarray:
    """The bonus factor of each feeder and of the system; undefined where their load points differ in it."""
    factor, feeder = contract.terms.bonus_factor, inputs.groups.feeder
    first = factor[np.unique(feeder, return_index=True)[1]]
    mixed = np.bincount(feeder, factor != first[feeder]) > 0
    return np.where(np.append(mixed, np.ptp(factor) > 0), np.nan, np.append(first, factor[0]))


def _incentive(contract: Incentive, inputs: DistributionInputs, summary: Summary, level: str) -> dict[str, Estimate]:
    values: dict[str, Estimate] = {}
    factor = contract.terms.bonus_factor if level == "account" else _common_factor(contract, inputs)
    for head in HEADS:
        names = [head + part for part in (*PARTS, "baseline") if (level, head + part) in summary]
        values |= {name: in_money(contract, level, summary[level, name].estimate) for name in names}
        # Exactly the difference of the two, as a reader will expect; its own series is rounded year by year.
        balance_error = values[f"{head}balance"].std_error
        values[f"{head}balance"] = Estimate(
            values[f"{head}bonus"].value - values[f"{head}penalty"].value, balance_error
        )
        if contract.terms.bonus_factor.any():
            bonus, penalty, balance = (summary[level, head + part] for part in PARTS)
            offset, cover = (
                _unscaled(contract, level, ratio(a, b, balance), np.nan)
                for a, b in ((bonus, _negated(penalty)), (_negated(penalty), bonus))
            )
            values[f"{head}offset_pct"], values[f"{head}break_even_factor"] = (
                offset.scaled(-100.0),
                cover.scaled(-factor),
            )
    return values


def _compensation(
    contract: Compensation, inputs: DistributionInputs, summary: Summary, level: str
) -> dict[str, Estimate]:
    names = ("compensation", *contract.parts)
    values = {name: in_money(contract, level, summary[level, name].estimate) for name in names}
    customers = inputs.groups.customers if level == "account" else inputs.groups.total(inputs.groups.customers)
    return values | {"compensation_per_customer": values["compensation"].scaled(divide(1.0, customers))}


def _risk(given: ContractInput, contract: Contract, summary: Summary, level: str, batch: int) -> Values:
    """The system's measures come from its years, the others' from histograms of theirs."""
    money, histogram = given.keys.money, summary[level, "loss", "histogram"]
    values: Values = {glossary.index("p_loss", money): _unscaled(contract, level, summary[level, "loss"].estimate, 0.0)}
    losses = np.concatenate(summary["system", "losses"])
    for chance in given.keys.risk_levels:
        binned = histogram.quantile(chance), histogram.tail_mean(chance)
        seen = 1.0 if chance * losses.size <= losses.size - 1 else np.nan  # else no year lies beyond, to show an error
        measures = risk.value_at_risk, risk.conditional_value_at_risk
        for index, (value, error), measure in zip(glossary.at_risk(chance, money), binned, measures, strict=True):
            error = error * seen
            if level == "group":
                value[-1], error[-1] = measure(losses, chance, batch)
            values[index] = in_money(contract, level, Estimate(value, error))
    return values


def _sets(given: ContractInput, contract: Compensation, summary: Summary) -> Scores | None:
    if not given.keys.sets:
        return None
    found = {
        name: summary["figure", series].estimate.take(slice(-1))
        for name, series in (("saidi", "dec"), ("saifi", "fec"))
    }
    defined = 1 + 0 * found["saidi"].value  # not for a set of HV customers alone
    found |= {
        f"p_{name}": summary["figure", name].estimate.scaled(defined) for name in ("dec_breach", "fec_breach", "breach")
    }
    values: Values = {glossary.index(name, ""): estimate for name, estimate in found.items()}
    return Scores(METHOD, "set", contract.terms.sets.names, values, given.keys.name)


def swept(contract: Incentive, summary: Summary, level: str, index: str, side: str) -> Estimate:
    """By (width, load point or group)."""
    parts = [
        in_money(contract, level, summary[level, sweep_name(index, side, w)].estimate) for w in contract.terms.sweep
    ]
    return Estimate(*map(np.array, zip(*parts, strict=True)))


def _sweep(given: ContractInput, contract: Incentive, summary: Summary) -> Scores | None:
    if not contract.terms.sweep:
        return None
    values: Values = {
        glossary.index(f"{index}_{side}", given.keys.money): swept(contract, summary, "group", index, side).take(
            np.s_[:, -1]
        )
        for index in INDICES
        for side in SIDES
    }
    return Scores(METHOD, "dead_band", [f"{width:.10g}" for width in contract.terms.sweep], values, given.keys.name)


def assess(
    inputs: DistributionInputs, given: ContractInput, contract: Contract, summary: Summary, batch: int
) -> Assessment:
    def named(found: dict[str, Estimate]) -> Values:
        return {glossary.index(name, given.keys.money): estimate for name, estimate in found.items()}

    def evaluated(method: str, point: Values, group: Values) -> Evaluation:
        return Evaluation(*(replace(part, case=given.keys.name) for part in evaluation(method, inputs, point, group)))

    levels, binned, sets, sweep = ("account", "group"), None, None, None
    if isinstance(contract, Incentive):
        means = [_incentive(contract, inputs, summary, level) for level in levels]
        figures, sweep = {"p_cap": "capped"}, _sweep(given, contract, summary)
        if contract.terms.class_h:
            names = [head + part for head in HEADS[:-1] for part in PARTS]
            classed = (
                {n: in_money(contract, level, summary[level, f"binned_{n}"].estimate) for n in names}
                for level in levels
            )
            binned = evaluated("binned", *map(named, classed))
    else:
        means = [_compensation(contract, inputs, summary, level) for level in levels]
        figures = {"q_pct": "q", "revenue_change": "revenue_change"} if contract.terms.q_component else {}
        sets = _sets(given, contract, summary)
    results = evaluated(
        METHOD,
        *(named(own) | _risk(given, contract, summary, level, batch) for own, level in zip(means, levels, strict=True)),
    )
    results.system.values.update(named({name: summary["figure", series].estimate for name, series in figures.items()}))
    return Assessment(given, contract, summary, results, binned, sets, sweep)
