"""Contracts in the block runner and the store: each is an annex of the simulation's blocks.

So the outages are drawn once for all of them, and changing one contract leaves the other blocks as they are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.contracts.compensation import Compensation, build_compensation
from gridrisk.reliability_core.contracts.incentives import IncentiveTerms, build_incentive
from gridrisk.reliability_core.contracts.pricing import Contract, Layout, price, price_years, summarise_amounts
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.simulation import simulate_with_log
from gridrisk.tasks.blocks import Job, Outcome, Summary
from gridrisk.tasks.contracts.inputs import ContractInput
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.locations import Location, locate
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import (
    Arrays,
    Block,
    Records,
    Variable,
    keep_groups,
    read_attributes,
    read_block,
    salt,
    start_group,
    update_attributes,
    write_labels,
)

GROUP = "contracts"
MAX_BLOCK_VALUES = 100_000_000
REPRICED, REPLAYED = ("years", "repriced"), ("years", "replayed")
_ZSTD_LEVEL = -20  # amounts are mostly noise or runs of zeros; looking harder takes twice as long to save a sixth
_AXES = {"per_account": "account", "per_group": "group", "system_parts": "part", "dec": "set", "fec": "set"}
_UNITS = {"per_account": "1/yr", "dec": "h/yr", "fec": "1/yr"}


@dataclass(frozen=True)
class Annex:
    """A contract as the workers need it."""

    name: str
    contract: Contract
    layout: Layout
    records: Records

    def summary(self, whole: Summary) -> Summary:
        return {key[2:]: value for key, value in whole.items() if key[:2] == (GROUP, self.name)}


def _annex(inputs: DistributionInputs, own: ContractInput, model: Model, base: Records) -> Annex:
    contract: Contract
    if isinstance(own.terms, IncentiveTerms):
        contract = build_incentive(own.terms, model.cohort, inputs.groups)
    else:
        contract = build_compensation(own.terms, model, inputs.groups)
    if contract.accounts.size * base.block_rows > MAX_BLOCK_VALUES:
        raise LimitError(
            f"{own.keys.name} has {contract.accounts.size:,} groups of load points with different outages or terms; "
            f"the limit here is {MAX_BLOCK_VALUES // base.block_rows:,}, so round the terms to make more alike"
        )
    # A scrap gives the arrays' shapes, and leaves the kernels compiled for the workers.
    scrap = price(contract, *next(simulate_with_log(model, 0, 0, 2, model.span, -1.0)), model.batch)
    variables = []
    for name, values in scrap.yearly.items():
        axes = {_AXES[name]: values.shape[1]} if values.ndim > 1 else {}
        variables.append(Variable(name, axes, _UNITS.get(name, f"{own.keys.money}/yr"), name.replace("_", " ")))
    axes = {"moment": 3, "column": sum(columns for _, columns in scrap.layout)}
    variables.append(Variable("moments", axes, "", "sums behind the means and their errors", "float64", per_block=True))
    identity = salt(fingerprint(study=inputs.fingerprint, terms=own.terms), price_years)
    records = Records(
        str(locate(base.folder, GROUP, own.keys.name)),
        base.dimension,
        base.block_rows,
        tuple(variables),
        identity,
        zstd_level=_ZSTD_LEVEL,
    )
    return Annex(own.keys.name, contract, scrap.layout, records)


def _clear_others(folder: Location, annexes: Sequence[Annex]) -> None:
    """Remove what was priced under other terms, which would otherwise pass for this run's."""
    keep_groups(folder, [a.name for a in annexes if read_attributes(a.records.folder).get("salt") == a.records.salt])
    if annexes:
        start_group(folder, {})
    for annex in annexes:
        start_group(annex.records.folder, {"salt": annex.records.salt})


class _Repriced(Block):
    """A stored block that some contract had still to be priced on."""

    replayed = False


def _compute(model: Model, seed: int, base: Records, annexes: Sequence[Annex], first: int, rows: int) -> Block:
    number = first // base.block_rows
    stored = read_block(base, number, rows)
    found = {annex.name: read_block(annex.records, number, rows) for annex in annexes}
    due = [annex for annex in annexes if found[annex.name] is None]
    arrays, priced = price_years(model, seed, first, rows, [annex.contract for annex in due], stored)
    block = Block(arrays)
    if stored is not None:
        block = _Repriced(arrays, stored.origin)
        block.replayed = any(annex.contract.longer_than_h < math.inf for annex in due)
    fresh = dict(zip((annex.name for annex in due), priced, strict=True))
    block.annexed = {annex.records.folder: found[annex.name] or fresh[annex.name] for annex in annexes}
    return block


def _summarise(base: Any, annexes: Sequence[Annex], batch: int, block: Arrays, first: int) -> Summary:
    assert isinstance(block, Block)
    summary, rows = base(block, first), len(block["fic"])
    for annex in annexes:
        own = summarise_amounts(annex.contract, annex.layout, batch, block.annexed[annex.records.folder])
        summary |= {(GROUP, annex.name, *key): value for key, value in own.items()}
    repriced = isinstance(block, _Repriced)
    return summary | {REPRICED: rows * repriced, REPLAYED: rows * (isinstance(block, _Repriced) and block.replayed)}


def attach_contracts(inputs: DistributionInputs, model: Model, job: Job) -> tuple[list[Annex], Job]:
    """The job that also prices the study's contracts. It stops when the simulation alone would."""
    annexes = [_annex(inputs, own, model, job.records) for own in inputs.contracts]
    _clear_others(locate(job.records.folder, GROUP), annexes)
    if not annexes:
        return annexes, job
    return annexes, replace(
        job,
        records=replace(job.records, annexes=tuple(annex.records for annex in annexes)),
        compute=partial(_compute, model, inputs.study.simulation.seed, job.records, annexes),
        summarise=partial(_summarise, job.summarise, annexes, model.batch),
    )


def with_repriced(outcome: Outcome) -> Outcome:
    """Count as reused the stored years that were only priced again."""
    return replace(outcome, reused_rows=min(outcome.reused_rows + outcome.summary.get(REPRICED, 0), outcome.rows))


def rule_facts(own: ContractInput) -> dict[str, Any]:
    """What travels with the amounts, in the store and in run.json."""
    doubtful = {status: own.rule_set.keys_with(status) for status in ("unconfirmed", "secondary")}
    return {"rule": own.keys.rule, "rule_set": own.rule_set.name, "currency": own.keys.money, **doubtful}


def publish_contracts(inputs: DistributionInputs, annexes: Sequence[Annex], years: int) -> None:
    feeders = np.array(inputs.groups.names, object)
    for own, annex in zip(inputs.contracts, annexes, strict=True):
        contract, folder, unit = annex.contract, annex.records.folder, f"{own.keys.money}/yr"
        labels = {
            "load_point": inputs.network.load_points.ids,
            "feeder": feeders,
            "part": np.array(contract.parts, object),
        }
        if isinstance(contract, Compensation):
            labels["set"] = np.array(contract.terms.sets.names, object)
        for name, values in labels.items():
            write_labels(folder, name, name, values)
        write_labels(folder, "account_of", "load_point", contract.accounts.of)
        write_labels(folder, "scale", "load_point", contract.accounts.scale, own.keys.money)
        write_labels(folder, "group_of", "feeder", np.arange(feeders.size))
        name = contract.headline
        views = [
            View(name, "per_account", unit, name, "account_of", "scale"),
            View(f"feeder_{name}", "per_group", unit, f"feeder {name}", "group_of"),
        ]
        views += [
            View(v.name, v.name, v.unit, v.long_name)
            for v in annex.records.variables
            if not (v.per_block or v.name.startswith("per_"))
        ]
        publish(annex.records, years, list(labels), views)
        update_attributes(folder, {"about": rule_facts(own)})
